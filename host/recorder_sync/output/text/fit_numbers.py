"""How the numbers of a fit or a review are written."""

from recorder_sync.output.text.table import number


def fitted(value: float | None, layout: str = ".3f") -> str:
    """Returns the value in that format, without a sign if it rounds to zero, or a dash if there is none."""
    text = number(value, layout)
    return text.lstrip("+-") if value is not None and float(text) == 0 else text


def with_interval(value: float | None, interval: float | None, layout: str = ".3f") -> str:
    """Returns "value +/- interval", or the value alone if it has no interval."""
    if value is None or interval is None:
        return fitted(value, layout)
    return f"{fitted(value, layout)} +/- {fitted(interval, layout.lstrip('+'))}"
