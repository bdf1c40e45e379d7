"""A set of record numbers that is small enough for the board's heap."""

from array import array

from recorder_shared.native import const

_PAGE_NUMBERS = const(30)  # the bits of a positive integer that MicroPython holds without allocating
_PAGE_WORDS = const(2)
END = const(1_000_000_000)  # above every record's number


class NumberSet:
    """Keeps numbers in pages of 30 neighbours. A page takes 8 bytes, and exists only while it has a member.

    If the heap has no room for a page, every number from there on counts as a member. The set may therefore name a
    record that is gone, but it never hides one.
    """

    def __init__(self) -> None:
        self._words = array("i")  # for each page in rising order: its index, then a bit for each of its numbers
        self._all_from = END

    def add(self, number: int) -> None:
        page, place = divmod(number, _PAGE_NUMBERS)
        words, at = self._words, self._find(page)
        if at < len(words) and words[at] == page:
            words[at + 1] |= 1 << place
        else:
            try:
                words[at:at] = array("i", (page, 1 << place))
            except MemoryError:
                self._all_from = min(self._all_from, number)

    def discard(self, number: int) -> None:
        page, place = divmod(number, _PAGE_NUMBERS)
        words, at = self._words, self._find(page)
        if at < len(words) and words[at] == page:
            words[at + 1] &= ~(1 << place)
            if not words[at + 1]:
                words[at : at + _PAGE_WORDS] = array("i")  # MicroPython's arrays have no `del`

    def first_from(self, least: int) -> int:
        """Returns the lowest member that is `least` or more. If there is none, the result is at least END."""
        words, assumed = self._words, max(least, self._all_from)
        for at in range(self._find(least // _PAGE_NUMBERS), len(words), _PAGE_WORDS):
            first, bits = words[at] * _PAGE_NUMBERS, words[at + 1]
            for place in range(max(least - first, 0), _PAGE_NUMBERS):
                if bits >> place & 1:
                    return min(first + place, assumed)
        return assumed

    def _find(self, page: int) -> int:
        """Returns the place in `_words` where this page is, or where it belongs."""
        low, high = 0, len(self._words) // _PAGE_WORDS
        while low < high:
            middle = (low + high) // 2
            if self._words[middle * _PAGE_WORDS] < page:
                low = middle + 1
            else:
                high = middle
        return low * _PAGE_WORDS
