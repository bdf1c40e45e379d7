"""A linked program prints what its modules print on the same MicroPython, or else the linker refuses it."""

import builtins
import re
import subprocess
import symtable
from textwrap import dedent

import pytest

from recorder_sync.recorders.boards.build import compile_parts, compile_source, linked_parts, sources
from recorder_sync.recorders.boards.linker import UnlinkableError, link
from recorder_sync.recorders.virtual.runtime import find_interpreter
from test_support.linker_programs import LINKED, REFUSED

OUTSIDE = {
    "outside.py": "print('loaded')\ndef apply(function, keywords):\n    return function(**keywords)\n",
    "rp2.py": "def asm_pio():\n    return id\n",
}


def modules_of(program):
    first, *others = re.split(r"^--- (\w+)\n", dedent(program).lstrip("\n"), flags=re.MULTILINE)
    named = zip(others[::2], others[1::2], strict=True)
    return {"app/__init__.py": "", "app/main.py": first} | {f"app/{name}.py": text for name, text in named}


def linked(modules):
    return link(
        modules, ("app.main", "main"), ("early", "late"), lambda key: "late" if key[0] == "app.late" else "early"
    )


def output_of(folder, files, module):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    command = find_interpreter("micropython"), "-c", f"from {module} import main; main()"
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return done.stdout


def unlinked_output(folder, modules):
    files = {path: text.encode() for path, text in (modules | OUTSIDE).items()}
    return output_of(folder / "unlinked", files, "app.main")


@pytest.mark.parametrize("case", LINKED)
def test_a_linked_program_prints_what_its_modules_print(tmp_path, runtime, case):
    runtime("micropython")
    modules = modules_of(LINKED[case])
    expected = unlinked_output(tmp_path, modules)
    assert expected
    assert output_of(tmp_path / "linked", compile_parts(linked(modules), "x64").files, "early") == expected


@pytest.mark.parametrize("case", REFUSED)
def test_a_sound_program_that_linking_would_change_is_refused_with_file_and_line(tmp_path, runtime, case):
    runtime("micropython")
    modules = modules_of(REFUSED[case])
    assert unlinked_output(tmp_path, modules)
    ((place, cause),) = [
        (f"{path}, line {number}: ", line.partition("# refused: ")[2])
        for path, text in modules.items()
        for number, line in enumerate(text.split("\n"), 1)
        if "# refused: " in line
    ]
    with pytest.raises(UnlinkableError, match=f"^{place}.*{cause}"):
        linked(modules)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("def helper(:\n    pass\n", "line 1: "),
        (
            "import app.absent as absent\n\ndef helper():\n    return absent.size\n",
            "line 4: .*app.absent is not linked",
        ),
        ("r0 = 1\n@micropython.asm_thumb\ndef helper(r0):\n    add(r0, r0, 1)\n", "line 2: .*assembler"),
        ("size = double\ndouble = 2\ndef helper():\n    return size\n", "line 1: .*before"),
        ("\n\n@micropython.viper\ndef helper(size: float):\n    pass\n", "line [34]: .*float"),
    ],
)
def test_a_mistake_is_reported_at_its_place_in_the_source(text, complaint):
    modules = modules_of("from app.other import helper\ndef main():\n    helper()\n") | {"app/other.py": text}
    with pytest.raises(UnlinkableError, match=f"^app/other.py, {complaint}"):
        compile_parts(linked(modules), "x64")


def test_what_is_safe_to_shorten_or_leave_out_is():
    program = """
        SIZE = 4
        def unused():
            pass
        class Box:
            def __init__(self, content):
                self._content = content * SIZE
        def main():
            Box(1)
    """
    assert not re.search("SIZE|unused|content", linked(modules_of(program))["early"].text)


@pytest.mark.parametrize("part", ["firmware", "checks", "setup", "testing"])
def test_linking_leaves_no_name_of_the_firmware_undefined(part):
    top = symtable.symtable(linked_parts()[part].text, part, "exec")
    known = {each.get_name() for each in top.get_symbols() if each.is_local()}
    known |= {*dir(builtins), "micropython", "ptr8", "ptr16", "ptr32", "uint"}

    def undefined(table):
        if table.get_name().endswith("program"):  # PIO's assembler lends its own names
            return set()
        names = {each.get_name() for each in table.get_symbols() if each.is_global()}
        return (names - known).union(*map(undefined, table.get_children()))

    assert undefined(top) == set()


def test_the_firmware_s_statements_are_traced_to_their_own_lines():
    texts = {path: file.read_text("utf-8").split("\n") for path, file in sources().items()}
    traced = 0
    for part in linked_parts().values():
        for number, line in enumerate(part.text.split("\n"), 1):
            if keyword := re.match(r" *(def|class|return|raise|for|while|try|except|with|yield|break)\b", line):
                path, source_line = part.source_of(number)
                assert texts[path][source_line - 1].lstrip().startswith(keyword[1]), (path, source_line, line)
                traced += 1
    assert traced > 500


def test_line_numbers_cost_under_8_kb():
    with_lines, without = (
        sum(len(compile_source(part.text, name, "armv6m", level)) for name, part in linked_parts().items())
        for level in ("-O0", "-O3")
    )
    assert 0 < with_lines - without < 8000
