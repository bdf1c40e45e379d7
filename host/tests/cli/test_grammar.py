import re

from recorder_sync.cli.grammar import COMMANDS_BY_TASK


def test_help_lists_every_command_once_under_its_task(cli, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    accepted = re.findall(r"[\w-]+", cli("no-such-command").error.partition("choose from")[2].partition(")")[0])
    assert len(accepted) >= 30
    assert sorted(accepted) == sorted(name for names in COMMANDS_BY_TASK.values() for name in names)

    sections = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", cli("--help").out, re.MULTILINE))
    del sections["options"]
    listed = [(task, tuple(re.findall(r"^  (\S+)", text, re.MULTILINE))) for task, text in sections.items()]
    assert listed == list(COMMANDS_BY_TASK.items())


def test_a_command_has_help_of_its_own(cli):
    assert cli("self-test", "--help").out.startswith("usage: recorder-sync self-test [-h]")
