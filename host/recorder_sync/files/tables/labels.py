"""A column of text, held as numbers so that a million rows stay cheap."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


Name = TypeVar("Name", bound=Hashable)


@dataclass(frozen=True)
class Coded(Generic[Name]):
    """A column with few distinct values. Each row holds a code, which is its value's place in `names`."""

    codes: Ints
    names: Sequence[Name]

    @classmethod
    def of(cls, values: Iterable[Name]) -> Self:
        """Makes a column of these values. The distinct ones are numbered in the order in which they first appear."""
        numbering: Numbering[Name] = Numbering()
        codes = numbering.codes(values)
        return cls(codes, list(numbering))

    @classmethod
    def same(cls, value: Name, count: int) -> Self:
        return cls(np.zeros(count, np.int64), [value])

    def __getitem__(self, row: int | np.int64) -> Name:
        return self.names[int(self.codes[row])]

    def take(self, rows: Ints | Flags | slice) -> Self:
        return type(self)(self.codes[rows], self.names)

    def where(self, test: Callable[[Name], object]) -> Flags:
        """Which rows pass the test. It is run once for each name."""
        return np.array([bool(test(name)) for name in self.names], np.bool_)[self.codes]


class Labels(Coded[str]):
    """A column of text."""

    def texts(self) -> list[str]:
        return list(map(self.names.__getitem__, self.codes.tolist()))

    def numbers(self, value: Callable[[str], float]) -> Floats:
        return np.array([value(name) for name in self.names], np.float64)[self.codes]

    def renamed(self, rename: Callable[[str], str], key: Callable[[str], Hashable] = str) -> "Labels":
        """Returns the column with each name changed. Names that then share a `key` are merged under the first."""
        names = list(map(rename, self.names))
        if len(set(map(key, names))) == len(names):
            return Labels(self.codes, names)
        first: dict[Hashable, str] = {}
        merged = Labels.of(first.setdefault(key(new), new) for new in names)
        return Labels(merged.codes[self.codes], merged.names)

    def joined(self, other: "Labels", join: Callable[[str, str], str]) -> "Labels":
        pairs, codes = group(self.codes * len(other.names) + other.codes)
        merged = Labels.of(join(self[row], other[row]) for row in pairs.tolist())
        return Labels(merged.codes[codes], merged.names)


class Numbering(dict[Name, int]):
    """Gives each new value the next number."""

    def __missing__(self, value: Name) -> int:
        self[value] = code = len(self)
        return code

    def codes(self, values: Iterable[Name]) -> Ints:
        return np.fromiter(map(self.__getitem__, values), np.int64)


def group(keys: Ints) -> tuple[Ints, Ints]:
    """Groups rows by their key. Returns each group's first row, in ascending order, and each row's group."""
    distinct, codes = np.unique(keys, return_inverse=True)  # asking for the first rows too would take a slower sort
    first = np.full(len(distinct), len(keys))
    np.minimum.at(first, codes, np.arange(len(keys)))
    order = np.argsort(first)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return first[order], place[codes]


def group_by(*columns: Ints | Flags) -> tuple[Ints, Ints]:
    """Does the same as `group`, with a key that is made of several columns of small numbers."""
    keys = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        size = int(column.max(initial=0)) + 1
        keys = (group(keys)[1] if int(keys.max(initial=0)) * size > 2**62 else keys) * size + column
    return group(keys)
