"""Cuts the regular lines of a delimited file into columns with NumPy. The csv module takes three times as long."""

from dataclasses import dataclass

import numpy as np

from recorder_sync.files.tables.labels import Ints, Labels, group

_WORD = 8
_LONGEST_CELL = 256
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], np.uint64)
_NEWLINE, _QUOTE = ord("\n"), ord('"')


@dataclass(frozen=True)
class Grid:
    """Lines of text, with the offset and the length of each cell in them."""

    data: bytes
    starts: Ints  # by row and column
    lengths: Ints

    def column(self, index: int) -> Labels:
        """Returns one column's cells. Short cells repeat, so each distinct one becomes a string only once."""
        starts, lengths = self.starts[:, index, None], self.lengths[:, index, None]
        offsets = np.arange(0, max(1, lengths.max()), _WORD)
        at_any_byte = np.ndarray(len(self.data) - _WORD + 1, "<u8", self.data, strides=(1,))
        words = (at_any_byte[starts + offsets] & _MASKS[np.clip(lengths - offsets, 0, _WORD)]).astype("<u8")
        first, codes = group(words[:, 0].view(np.int64)) if len(offsets) == 1 else (np.arange(len(words)),) * 2
        cells = words[first].view(f"S{_WORD * len(offsets)}")[:, 0].tolist()
        return Labels(codes, b"\0".join(cells).decode().split("\0"))


def as_grid(lines: bytes, delimiter: str) -> Grid | None:
    """Finds the cells of these lines. Returns None unless all have as many, and any quotes merely enclose a cell."""
    ending = b"" if lines.endswith(b"\n") else b"\n"
    data = lines + ending + bytes(_LONGEST_CELL + _WORD)  # `Grid.column` reads whole words past a cell's end
    characters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((characters == ord(delimiter)) | (characters == _NEWLINE))
    line_ends = np.flatnonzero(characters[ends] == _NEWLINE)
    width = line_ends[0] + 1
    if (np.diff(line_ends) != width).any():
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    if quotes := lines.count(b'"'):
        enclosed = (characters[starts] == _QUOTE) & (characters[ends - 1] == _QUOTE) & (ends - starts > 1)
        if quotes != 2 * enclosed.sum():
            return None
        starts, ends = starts + enclosed, ends - enclosed
    lengths = ends - starts
    return Grid(data, starts.reshape(-1, width), lengths.reshape(-1, width)) if lengths.max() <= _LONGEST_CELL else None
