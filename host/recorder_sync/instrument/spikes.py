"""Finds lone wild samples, which no ground motion can give behind an anti-alias filter, and mends them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_MISFIT = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / 70  # a sample less the curve through eight neighbours
_REACH = 12  # the samples on either side that a spike is compared with
_TIMES_ROUGHER = 8  # than any of those, once it is mended
_TIMES_LARGER = 4  # than any of those, which is the board's own rule
_LEAST_COUNTS = 12
_EVEN = 0.4  # a spike's lesser side over its greater; an abrupt onset has one steep side
_CORNER = 0.75  # a sharp corner, as at a rail or an abrupt onset, misfits by up to 2/3 of the step beside it


def without_spikes(counts: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Returns an unbroken run of samples with each spike replaced from its neighbours, and the spikes' places."""
    if len(counts) <= _REACH:
        return counts, np.empty(0, np.intp)
    margin = _REACH + len(_MISFIT) // 2
    padded = np.concatenate(([np.median(counts[:5])] * margin, counts, [np.median(counts[-5:])] * margin))
    misfit = np.convolve(padded, _MISFIT, "same")
    places = _suspects(padded, np.abs(misfit), margin)
    # The suspects are judged against a trace in which all are mended, so that two spikes cannot excuse each other.
    while len(places):
        trial = padded.copy()
        trial[places] -= misfit[places]
        if (is_spike := _are_spikes(trial, places, misfit[places], margin)).all():
            return trial[margin:-margin], places - margin
        places = places[is_spike]
    return counts, places


def _suspects(padded: NDArray[np.float64], size: NDArray[np.float64], margin: int) -> NDArray[np.intp]:
    """The samples that misfit more than their neighbours and a corner would, and stand out on both sides."""
    at = margin + np.flatnonzero(size[margin:-margin] >= _LEAST_COUNTS)
    at = at[(size[at] > size[at - 1]) & (size[at] >= size[at + 1])]
    at = at[(size[at] > size[at - 2]) & (size[at] >= size[at + 2])]
    rise, fall = padded[at] - padded[at - 1], padded[at] - padded[at + 1]
    at = at[rise * fall > _EVEN * np.maximum(rise**2, fall**2)]
    step = np.maximum(np.abs(padded[at - 1] - padded[at - 2]), np.abs(padded[at + 1] - padded[at + 2]))
    return at[size[at] > _CORNER * step]


def _are_spikes(
    mended: NDArray[np.float64], places: NDArray[np.intp], sizes: NDArray[np.float64], margin: int
) -> NDArray[np.bool_]:
    around = sliding_window_view(mended, 2 * _REACH + 1)[places - _REACH]
    roughness = sliding_window_view(np.abs(np.convolve(mended, _MISFIT, "same")), 2 * _REACH + 1)[places - _REACH]
    level = around.mean(axis=1)
    is_rougher = np.abs(sizes) > _TIMES_ROUGHER * roughness.max(axis=1)
    is_larger = np.abs(mended[places] + sizes - level) > _TIMES_LARGER * np.abs(around - level[:, None]).max(axis=1)
    has_neighbours = np.minimum(places, len(mended) - 1 - places) >= margin + len(_MISFIT) // 2
    return np.asarray(is_rougher & has_neighbours | is_larger)
