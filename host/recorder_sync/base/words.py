"""Small pieces of wording that messages share."""


def counted(number: int, noun: str) -> str:
    """The number with its noun, as in "1 record" and "2 records"."""
    return f"{number} {noun}" + ("" if number == 1 else "s")
