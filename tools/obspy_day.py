"""The yardstick for `replay`: ObsPy band-passes, triggers and simulates a Wood-Anderson on every trace of a file."""

import sys

import obspy
from obspy.signal.trigger import recursive_sta_lta, trigger_onset

# For a sensor of velocity, with the period of 0.8 s and the damping of 0.8 that the default scale uses.
_WOOD_ANDERSON = {"poles": [-6.283 + 4.712j, -6.283 - 4.712j], "zeros": [0j], "gain": 1, "sensitivity": 2080}

if __name__ == "__main__":
    for trace in obspy.read(sys.argv[1]):
        passed = trace.copy().filter("bandpass", freqmin=2, freqmax=15, corners=2)
        triggers = trigger_onset(recursive_sta_lta(passed.data, 50, 3000), 4, 2)
        trace.simulate(paz_remove=None, paz_simulate=_WOOD_ANDERSON)
        print(trace.id, [abs(trace.data[start:end]).max() for start, end in triggers if end > start])
