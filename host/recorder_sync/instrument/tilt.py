"""Takes out the lasting step that strong shaking can leave in an accelerometer's offset.

A tilt of a tenth of a degree is 0.002 g, and would add some 50 mm/s to the velocity even behind the high-pass filter.
The step is put where the lines through the velocity before and after the shaking meet, as in Boore (2001).
"""

import numpy as np
from numpy.typing import NDArray

_LEAST_QUIET_S = 2.0
_QUIET_SHARE = 0.1  # of the largest swing
_CLEAR = 10  # the drift after the shaking, over the velocity's largest departure from its line


def without_tilt(counts: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    """Returns an unbroken run of samples less the step, if quiet on both sides of the shaking shows one clearly."""
    least = round(_LEAST_QUIET_S * rate_hz)
    if len(counts) <= 2 * least:
        return counts
    from_start, from_end = np.abs(counts - counts[:least].mean()), np.abs(counts - counts[-least:].mean())
    if not (loud := _QUIET_SHARE * from_start.max()) or from_end.max() <= loud:
        return counts
    first, last = int(np.argmax(from_start > loud)), len(counts) - int(np.argmax(from_end[::-1] > loud))
    if min(first, len(counts) - last) < least:
        return counts
    frames, velocity = np.arange(len(counts)), np.cumsum(counts - counts[:least].mean())
    before, after = slice(max(first // 2, least)), slice(min((last + len(counts)) // 2, len(counts) - least), None)
    lines = [np.polyfit(frames[part], velocity[part], 1) for part in (before, after)]
    step, at_zero = lines[1] - lines[0]
    scatter = max(
        np.abs(velocity[part] - np.polyval(line, frames[part])).max()
        for part, line in zip((before, after), lines, strict=True)
    )
    if abs(step) * (len(counts) - last) <= _CLEAR * scatter or not step:
        return counts
    return np.asarray(counts - step * np.clip(frames + 1 - np.clip(1 - at_zero / step, first, last), 0, 1))
