"""Walks back from a trigger to the first motion."""

from recorder_shared.native import const, micropython, ptr32

_HOPELESS = const(0x30000000)


@micropython.viper
def frames_since_rise(envelope: object, size: int, end: int, reach: int, threshold: int) -> int:
    """The number of frames before ring index `end` over which envelope - threshold has its largest sum.

    This is Page's cumulative sum, the likeliest point of change between two levels either side of the threshold.
    """
    source = ptr32(envelope)
    deficit = 0
    best = 0
    back = 0
    while back < reach and deficit < _HOPELESS:
        back += 1
        if end == 0:
            end = size
        end -= 1
        deficit += threshold - source[end]
        if deficit < 0:
            deficit = 0
            best = back
    return best


def change_threshold(before: int, after: int) -> int:
    """Where a sample is as likely at either mean level: about before * ln(after / before), and twice at least."""
    threshold = before + before
    ratio = after // before
    while ratio >= 8:
        threshold += before - before // 3
        ratio >>= 1
    return threshold
