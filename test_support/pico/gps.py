"""A GPS receiver at its pins: PPS, and NMEA 0183 sentences bit by bit."""

import math
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

_PULSE_S = 0.1


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


class Gps:
    """`start_s` is UTC at time 0. With `leap_at`, that second since time 0 is 23:59:60."""

    def __init__(self, start_s, baud=9600, weeks_behind=0, leap_at=math.inf):
        self.start_s, self.baud, self.weeks_behind, self.leap_at = start_s, baud, weeks_behind, leap_at
        self.has_fix = lambda second: True
        self.has_pps = True
        self.latency_s = 0.06  # from the pulse to the first sentence
        self.edit = lambda second, text: text

    def text(self, second):
        utc = datetime.fromtimestamp(self.start_s + second - (second >= self.leap_at), UTC)
        utc -= timedelta(weeks=self.weeks_behind)
        clock = f"{utc:%H%M}{60 if second == self.leap_at else utc.second:02d}.00"
        fix = self.has_fix(second)
        place = "3744.4000,S,14551.6000,E" if fix else ",,,"
        text = sentence(f"GNGGA,{clock},{place},{fix:d},{9 * fix:02d},1.0,420.0,M,4.6,M,,")
        text += sentence("GPGSV,1,1,02,05,61,112,41,13,32,230,37")
        text += sentence(f"GNRMC,{clock},{'A' if fix else 'V'},{place},0.01,,{utc:%d%m%y},,,{'A' if fix else 'N'}")
        return self.edit(second, text)

    def changes(self, second):
        """(time, wire, level) for that second, in order. There is always one."""
        pulse = [(second, "gps_pps", int(self.has_pps and self.has_fix(second))), (second + _PULSE_S, "gps_pps", 0)]
        return sorted(pulse + [(time_s, "gps_nmea", n % 2) for n, time_s in enumerate(self._nmea_changes(second))])

    def _nmea_changes(self, second):
        """When the line changes in that second; it idles high."""
        bits = "1" + "".join(f"0{f'{byte:08b}'[::-1]}1" for byte in self.text(second))
        return [second + self.latency_s + n / self.baud for n in range(len(bits) - 1) if bits[n] != bits[n + 1]]
