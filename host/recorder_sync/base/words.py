"""Small pieces of wording that messages share."""

import re


def counted(number: int, noun: str) -> str:
    """The number with its noun, as in "1 record" and "2 records"."""
    return f"{number} {noun}" + ("" if number == 1 else "s")


def storable(text: str) -> str:
    """Puts the replacement character for each byte that was not UTF-8, which Python holds as a lone surrogate."""
    return re.sub("[\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", text)
