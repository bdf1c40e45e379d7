"""A board's logbook: its starts, its faults, the steps of its clock and every loss.

The layout is in docs/reference/formats.md.
"""

from recorder_shared.native import const

FILES = ("0.log", "1.log")

# The note's number, the totals of starts, lost records and lost waveforms, then kind, time, value and clock setting.
LAYOUT = "<IIIIBqqI"
MAX_TEXT_BYTES = const(160)

START = const(0)
CRASH = const(1)  # a start that nobody asked for
FAULT = const(2)
CLOCK_STEP = const(3)  # by GPS; the value is the step in ns, and the time is by the old setting
LOST_WAVEFORM = const(4)  # the value is the peak in counts, and the time that of the record's first frame
LOST_RECORD = const(5)
