"""The command `alerts`, and what a pull says of recipients who cannot be reached."""

import json
import shutil

import pytest

from recorder_sync import api
from recorder_sync.service.alerts.sending import _fitted
from test_support.inboxes import PASSWORD, write_recipients
from test_support.manual import ROOT


def test_a_test_goes_to_each_address_and_says_how_it_fared(dam, mail, cli):
    write_recipients(dam.folder, duty=[dam.inbox.url, mail.url], other=dam.inbox.url)
    outcome = cli("alerts", "--network", dam.folder, "--test", "duty")
    assert [line.split() for line in outcome.out.splitlines()[1:]] == [
        ["duty", "json", "sent"],
        ["duty", "mailto", "NOT", "SENT"],
    ]
    assert outcome.error.endswith("the test for duty by mailto did not go: the server refused the connection")
    mail.start()
    assert [each["sent"] for each in cli("alerts", "--network", dam.folder, "--test", "--json").json["tests"]] == [
        1
    ] * 3
    assert (mail.headlines[0][:11], mail.messages[0]["To"], len(dam.inbox.posts)) == (
        "TEST 24 Dec",
        "duty@example.org",
        3,
    )
    assert "has no URL for 'dutty'" in cli("alerts", "--network", dam.folder, "--test", "dutty").error
    assert PASSWORD not in cli("alerts", "--network", dam.folder, "--test", mail.url).error


def test_the_list_shows_what_is_stuck_until_it_is_sent(dam, cli):
    dam.rule()
    dam.alarm()
    dam.inbox.status = 500
    dam.send()
    outcome = cli("alerts", "--network", dam.folder)
    assert (outcome.status, "STUCK" in outcome.out) == (1, True)
    assert "json, tried 1 time: the server answered with HTTP status 500" in outcome.out
    dam.inbox.status = 200
    assert json.loads(cli("alerts", "--network", dam.folder, "--json").out)["alerts"][0]["stuck"]
    (alert,) = cli("alerts", "--network", dam.folder, "--send", "--json").json["alerts"]
    assert (alert["state"], alert["subject"], alert["deliveries"][0]["tries"]) == ("sent", "alarm", 2)


def test_a_pull_warns_of_recipients_who_cannot_be_reached_and_goes_on(dam, cli):
    dam.rule("magnitude = 9")
    dam.rule("magnitude = 9", to="absent")
    write_recipients(dam.folder, duty="mailto:/nonsense").chmod(0o644)
    outcome = cli("pull", "bench://DAM", "--network", dam.folder)
    assert outcome.status == 0
    for warning in ("other users can read it", "has no URL for 'absent'", "duty by URL: Apprise cannot use the URL"):
        assert warning in outcome.err
    assert cli("alerts", "--network", dam.folder).status == 1


def test_a_store_of_the_first_version_has_no_alerts_and_is_left_as_it_is(cli, tmp_path):
    folder = shutil.copytree(ROOT / "hil_tests/fixtures/v1/network", tmp_path / "old")
    before = (folder / "store.sqlite").read_bytes()
    assert (cli("alerts", "--network", folder).out, (folder / "store.sqlite").read_bytes()) == ("no alerts\n", before)
    assert "nobody to send a test to" in cli("alerts", "--network", folder, "--test").error


def test_the_second_versions_alert_is_listed(cli, tmp_path):
    folder = shutil.copytree(ROOT / "hil_tests/fixtures/v2/network", tmp_path / "old")
    truth = json.loads((ROOT / "hil_tests/fixtures/v2/truth.json").read_text())["network"]
    listed = json.loads(cli("alerts", "--network", folder, "--json").out)["alerts"]
    assert [each["headline"] for each in listed if each["state"] == "sent"] == truth["alerts"] != []


@pytest.mark.parametrize("form", ["text", "html", "markdown"])
def test_a_users_text_stays_text_and_the_headline_fits_an_sms(dam, form):
    name = "<b>Dam</b> *1* " + "ü" * 45
    dam.edit('"Dam"', f'"{name}"')
    dam.edit("inspect", "i" * 60)
    dam.edit("evacuate", "e" * 60)
    write_recipients(dam.folder, duty=f"{dam.inbox.url}?format={form}")
    dam.rule(f'facility = "{name}"')
    dam.alarm(levels=0b11)
    assert dam.send() == []
    (post,) = dam.inbox.posts
    assert (len(post["title"]), "EXCEEDED " + "e" * 50 in post["title"]) == (160, True)
    wanted = {"text": "<b>Dam</b> *1*", "html": "&lt;b&gt;Dam&lt;/b&gt;", "markdown": r"\*1\*"}
    assert wanted[form] in post["message"]


def test_a_service_for_short_messages_gets_the_headline_alone():
    assert _fitted(["headline", "detail"], 0, 160) == ("", "headline")
    assert _fitted(["headline", "detail"], 0, 4000) == ("", "headline\ndetail")


def test_a_long_message_keeps_the_lines_that_fit():
    lines = ["headline", *["x" * 299] * 5]
    assert _fitted(lines, 250, 1000) == ("headline", "\n".join([*lines[:4], "..."]))


def test_a_pull_lists_its_records_although_an_alert_is_damaged(dam, cli):
    dam.rule()
    dam.alarm(at_s=-600)
    dam.send()
    dam.network.store._db.execute("UPDATE alerts SET facts = '{'")
    outcome = cli("pull", "bench://DAM", "--network", dam.folder)
    assert ("DAM" in outcome.out, outcome.status, "alert 1 cannot be read" in outcome.err) == (True, 1, True)


def test_status_needs_attention_if_a_rules_recipient_has_no_url(dam, cli):
    dam.rule()
    assert cli("status", "--network", dam.folder).status == 0
    dam.rule(to="absent")
    outcome = cli("status", "--network", dam.folder)
    assert (outcome.status, "has no URL for 'absent'" in outcome.err) == (3, True)


def test_status_does_not_say_that_all_is_well_while_the_latest_verdict_is_unknown(dam, cli, clock):
    def said():
        outcome = cli("status", "--network", dam.folder)
        return outcome.status, "is NOT KNOWN; `shaking` says why" in outcome.out, "All is well" in outcome.out

    dam.edit('"inspect", pgv_mm_s = ', '"inspect", pgv_mm_s = 1')
    dam.edit('"evacuate", pgv_mm_s = ', '"evacuate", pgv_mm_s = 2')
    dam.network.rewrite(lambda text, _: text + "[status]\nsilent_hours = 1e6\n")
    dam.pull("NTH")
    assert said() == (0, True, False)
    clock.advance(73 * 3600)
    assert said() == (0, False, True)
    dam.pull("DAM")
    assert said()[1] is False


def test_a_program_may_give_a_tests_recipients_as_a_list(dam):
    write_recipients(dam.folder, duty=dam.inbox.url, other=dam.inbox.url)
    with api.open_network(dam.folder, reporter=dam.reporter) as network:
        assert [each.recipient for each in network.send_test_alert(["duty"]).tests] == ["duty"]
        with pytest.raises(api.RecorderSyncError, match="recipients: must be text"):
            network.send_test_alert([1])
