"""Joins the firmware's modules into a few parts, since MicroPython keeps every module, name and constant on its heap.

Definitions that `main` cannot reach are left out, whole-number constants are written in place, and private attributes
and arguments share a few short names. The result does what the modules would have done, or else the linker refuses
with the file, the line and the cause. The one difference is in `repr`: a class or function whose name is already taken
gets its module's name put before it.

`program` reads the modules, `rules` refuses what cannot be linked, `shortening` shortens names, `joining` builds the
parts, and `layout` turns them into text that can be traced back to the source.
"""

from collections.abc import Callable, Mapping, Sequence

from recorder_sync.recorders.boards.linker.joining import join
from recorder_sync.recorders.boards.linker.layout import Part, lay_out
from recorder_sync.recorders.boards.linker.program import Key, Program, UnlinkableError
from recorder_sync.recorders.boards.linker.rules import check, needed_definitions
from recorder_sync.recorders.boards.linker.shortening import shorten_names

__all__ = ["Key", "Part", "UnlinkableError", "link"]


def link(sources: Mapping[str, str], main: Key, parts: Sequence[str], part_of: Callable[[Key], str]) -> dict[str, Part]:
    """Returns each part by its name. `sources` has the text of each module by its path, such as `package/module.py`.

    `part_of` says which part a definition goes into. A part imports those before it in `parts` as it is loaded, and
    those after it only at the moment of use. Any part but the first may be unloaded and loaded again, so it can keep no
    state. A change to one of its globals is refused, but one that is made through another name goes unseen.
    """
    program = Program(sources, main[0])
    needed = needed_definitions(program, main)
    ranks = {each: parts.index(part_of(each.key)) for each in needed}
    check(ranks)
    shorten_names(needed)  # first, since joining replaces the nodes that the references point to
    imports = join(ranks, parts, program.definition(main))
    return {
        part: lay_out(imports[rank], [each for each in needed if ranks[each] == rank])
        for rank, part in enumerate(parts)
    }
