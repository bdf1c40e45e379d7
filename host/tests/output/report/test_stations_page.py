"""The pictures on the stations' page are kept until what they show changes."""

import re
import subprocess
import sys

from test_support.signals import START
from test_support.vault import pulsed, sensor

REPORT_AND_LIST_MODULES = "import sys; from recorder_sync.cli import main; main(sys.argv[1:]); print(*sys.modules)"


def test_a_repeated_report_keeps_its_pictures_without_matplotlib_and_a_new_pulse_redraws_them(cli, network):
    def pictures():
        return re.findall(r'<img [^>]*src="([^"]+)"', (network.folder / "report/stations.html").read_text("utf-8"))

    pulsed(30, {0: [sensor()]}, pulse_every_s=20).play().pull(network)
    cli("report", "--network", network.folder)
    first = pictures()
    assert first
    command = [sys.executable, "-c", REPORT_AND_LIST_MODULES, "report", "--network", network.folder]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert ("jinja2" in loaded, "matplotlib" in loaded, pictures()) == (True, False, first)
    pulsed(30, {0: [sensor()]}, pulse_every_s=20, start_ns=(START + 86400).ns).play().pull(network)
    cli("report", "--network", network.folder)
    assert pictures()[-1] != first[-1]
