"""ObsPy's example recording: a small earthquake near BW.RJOB (Jochberg, BayernNetz)."""

import obspy

from recorder_sync.recorders.demo import Example


def real_example() -> Example:
    about = "The earthquake of 2009 is the real recording that ships with ObsPy, from BW.RJOB in Bavaria."
    return Example(about, list(obspy.read()), obspy.read_inventory())
