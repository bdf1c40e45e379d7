"""The acceptance sheet: a page for each board, made from the tests' reports."""

import json
import time
from collections import defaultdict

from recorder_sync.base import times
from recorder_sync.files.durable import file_name
from recorder_sync.output.pages import write_page


def board_facts(outcome):
    health, setup = outcome.last_visit.health, outcome.setup
    facts = {"serial": outcome.serial, "station": setup.description.station_id}
    facts["configuration"] = f"{setup.config.id:08x}, {setup.config.channels} x {setup.rate_hz:g} Hz"
    if health:
        facts |= {"firmware": " ".join(filter(None, (health.version, health.build))), "storage": health.storage}
    return facts


class Sheets:
    """A pytest plug-in. A scenario's test leaves what it found in its properties, which JUnit XML also carries."""

    def __init__(self, folder, scenarios):
        """`scenarios` are the names of all that there are, so that a sheet can say which were not played."""
        self._folder, self._scenarios = folder, set(scenarios)
        self._results = defaultdict(dict)  # by target and test

    def pytest_runtest_logreport(self, report):
        found = dict(report.user_properties)
        if "target" not in found:
            return
        result = self._results[found["target"]].setdefault(report.nodeid, {"passed": False, "cause": "not finished"})
        result |= {"title": found["title"], "name": found["scenario"]}
        result |= {key: json.loads(found.get(key, "[]")) for key in ("checks", "board")}
        if not report.passed:
            crash = getattr(report.longrepr, "reprcrash", None)
            result |= {"passed": False, "cause": crash.message if crash else report.longreprtext[-400:]}
        elif report.when == "call":
            result |= {"passed": True, "cause": ""}

    def pytest_terminal_summary(self, terminalreporter):
        for target, by_test in self._results.items():
            results = list(by_test.values())
            board = next((each["board"] for each in results if each["board"]), {})
            is_accepted = all(each["passed"] for each in results)
            path = self._folder / f"{file_name('-'.join(filter(None, (board.get('serial'), target))))}.html"
            values = {"target": target, "board": board, "results": results, "is_accepted": is_accepted}
            values["not_run"] = sorted(self._scenarios - {each["name"] for each in results})
            write_page(path, "acceptance.html", time=times.iso(time.time_ns())[:19], **values)
            terminalreporter.write_line(f"{target}: {'accepted' if is_accepted else 'NOT ACCEPTED'}; see {path}")
