"""Writes a part's text so that each of its lines can be traced to a line of the source.

Blank lines keep the statements as far apart as they are in their file, so one `Run` describes many lines.
"""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from recorder_sync.recorders.boards.linker.program import Definition


@dataclass(frozen=True)
class Run:
    """From `first_line` of a part until the next run, the lines are those of `path` from `source_line` on."""

    first_line: int
    path: str
    source_line: int
    renamed: tuple[str, ...]  # the linked and the original name of the definition there, if they differ


@dataclass(frozen=True)
class Part:
    """One linked module."""

    text: str
    runs: tuple[Run, ...]

    def source_of(self, line: int) -> tuple[str, int] | None:
        """Returns the file and the line at which a linked line's statement begins, or None for the part's imports."""
        run = next((each for each in reversed(self.runs) if each.first_line <= line), None)
        return (run.path, run.source_line + line - run.first_line) if run else None


def lay_out(imports: Sequence[str], definitions: Sequence[Definition]) -> Part:
    lines = list(imports)
    runs: list[Run] = []
    for definition in definitions:
        name = getattr(definition.statement, "name", definition.key[1])
        renamed = () if name == definition.key[1] else (name, definition.key[1])
        for text, source_line in _lines(definition.statement):
            last = runs[-1] if runs and (runs[-1].path, runs[-1].renamed) == (definition.path, renamed) else None
            if source_line:
                blanks = last.first_line + source_line - last.source_line - len(lines) - 1 if last else -1
                if blanks < 0:
                    runs.append(Run(len(lines) + 1, definition.path, source_line, renamed))
                lines += [""] * blanks
            lines.append(text)
    return Part("\n".join(lines) + "\n", tuple(runs))


def _lines(statement: ast.stmt) -> Iterator[tuple[str, int | None]]:
    """Yields each line of a statement's text, with its line in the source unless it is a bare `else` or the like."""
    text = ast.unparse(statement)
    pairs = zip(_line_starts(ast.parse(text).body[0]), _line_starts(statement), strict=True)
    source_lines = dict(pairs)
    for number, line in enumerate(text.split("\n"), 1):
        if line:
            yield line, source_lines.get(number)


def _line_starts(statement: ast.stmt) -> Iterator[int]:
    for node in ast.walk(statement):
        if isinstance(node, ast.stmt | ast.ExceptHandler):
            yield from range(node.lineno - len(getattr(node, "decorator_list", ())), node.lineno + 1)
