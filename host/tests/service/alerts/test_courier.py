"""Alerts reach servers that are dead, slow or sound, from hosts that are killed or run twice."""

import itertools
import logging
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from recorder_sync import api
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Store
from recorder_sync.service.alerts import Alerter, send_due, sending
from test_support.bench import PowerCut
from test_support.inboxes import PASSWORD, WebInbox, write_recipients


def test_a_dead_mail_server_holds_up_no_other_address_and_loses_nothing(dam, mail, clock):
    write_recipients(dam.folder, duty=[mail.url, dam.inbox.url])
    dam.rule()
    dam.alarm()
    assert dam.send() == ["1 alert for duty by mailto could not be sent yet: the server refused the connection"]
    assert (len(dam.inbox.posts), len(dam.network.store.outbox.stuck())) == (1, 1)
    clock.advance(7200)
    mail.start()
    assert dam.send() == dam.send() == dam.network.store.outbox.stuck() == []
    (late,), (prompt,) = mail.headlines, dam.inbox.headlines
    assert (late[:27], late.endswith(f"AEDT. {prompt}")) == ("DELAYED since 24 Dec 11:01:", True)


def test_the_pause_between_tries_doubles_up_to_five_minutes(dam, clock):
    dam.rule()
    dam.inbox.status = 500
    dam.alarm()
    tries = []
    with Alerter(dam.network, dam.reporter) as alerter:
        for pause_s in (0, 1, 10, 1, 20, 40, 80, 100, 60, 200, 100, -9999):
            clock.advance(pause_s)
            dam.settle(alerter)
            tries.append(dam.network.store.outbox.stuck()[0].deliveries[0].tries)
    assert tries == [1, 1, 2, 2, 3, 4, 5, 5, 6, 6, 7, 8]


def test_a_hanging_server_holds_up_neither_the_service_nor_an_alarm(dam, until, tmp_path):
    with WebInbox() as slow, api.open_network(dam.folder, reporter=dam.reporter) as network:
        slow.answering.clear()
        write_recipients(dam.folder, duty=[slow.url + "?rto=600", dam.inbox.url])
        dam.rule()
        options = {"every": 0.05, "stop": (stop := threading.Event())}
        (service := threading.Thread(target=network.keep_pulling, args=["bench://DAM"], kwargs=options)).start()
        try:
            until(lambda: dam.inbox.posts and slow.posts)
            dam.alarm(at_s=600, levels=0b11)
            until(lambda: len(dam.inbox.posts) == 2)
            assert (len(slow.posts), dam.inbox.headlines[1][:5]) == (1, "ALARM")
            slow.answering.set()
            until(lambda: len(slow.posts) == 2)
        finally:
            stop.set()
            service.join()


def test_an_alarm_goes_while_the_users_command_runs(dam, until, tmp_path):
    dam.rule('levels = ["evacuate"]')
    begun, may_end = tmp_path / "begun", tmp_path / "may end"
    code = f"import os, time\nopen({str(begun)!r}, 'w')\nwhile not os.path.exists({str(may_end)!r}): time.sleep(0.01)"
    (script := tmp_path / "wait.py").write_text(code)

    def pull():
        with api.open_network(dam.folder, reporter=dam.reporter) as network:
            network.pull("bench://DAM", on_event=f"'{sys.executable}' '{script}'")

    (pulling := threading.Thread(target=pull)).start()
    try:
        until(begun.exists)
        dam.alarm(at_s=600, levels=0b11)
        until(lambda: dam.inbox.posts)
        assert dam.network.store.catalogue.due()  # the command has yet to end
    finally:
        may_end.touch()
        pulling.join()


def test_a_try_that_never_ends_is_given_up(dam, monkeypatch):
    monkeypatch.setattr(sending, "LONGEST_S", 0.05)
    dam.inbox.answering.clear()
    dam.rule()
    dam.alarm()
    (error,) = dam.send()
    assert (error.endswith("did not finish in 0.05 s"), dam.states) == (True, ["waiting"])


@pytest.mark.parametrize("targets", ["duty@example.org,other@example.org", "other@example.org,duty@example.org"])
def test_one_wrong_target_of_a_url_does_not_have_the_others_told_again(dam, mail, clock, targets):
    mail.start().unknown.add("other@example.org")
    write_recipients(dam.folder, duty=mail.url.replace("duty@example.org", targets))
    dam.rule()
    dam.alarm()
    for _ in range(2):
        assert dam.pull("NTH")[0].endswith("for some of the URL's targets")
        clock.advance(600)  # which changes the message, to DELAYED
    mail.unknown.clear()
    assert (dam.send(), [each["To"] for each in mail.messages]) == ([], ["duty@example.org", "other@example.org"])


@pytest.mark.long
def test_a_slow_server_is_sent_the_alert_once(dam):
    dam.rule()
    dam.alarm()
    dam.inbox.answering.clear()
    (answer := threading.Timer(8, dam.inbox.answering.set)).start()
    assert (dam.send(), dam.send(), len(dam.inbox.posts)) == ([], [], 1)
    answer.join()


def test_a_clock_that_is_set_back_does_not_make_a_pull_try_again_and_again(dam, clock, monkeypatch):
    def fail(*_):
        clock.advance(-3600 if not tries else 3600)
        tries.append(1)
        return "no"

    tries = []
    monkeypatch.setattr(sending, "_send", fail)
    dam.rule()
    dam.alarm()
    assert (len(dam.send()), tries) == (1, [1])


def test_an_alert_goes_although_its_lock_cannot_be_made(dam):
    (dam.folder / ".sending").touch()
    dam.rule()
    dam.alarm()
    assert (dam.send(), len(dam.inbox.posts), "cannot be locked" in dam.reporter.warnings[-1]) == ([], 1, True)


def test_a_running_pull_keeps_its_addresses_through_a_slip_in_their_file(dam):
    dam.rule()
    with Alerter(dam.network, dam.reporter) as alerter:
        alerter.watch()
        (dam.folder / "keys/recipients.toml").write_text("duty = '")
        dam.alarm()
        dam.settle(alerter)
    assert len(dam.inbox.posts) == 1


def test_two_hosts_do_not_both_send(dam, until):
    dam.rule()
    dam.alarm()
    dam.inbox.answering.clear()
    with Network(dam.folder, dam.reporter) as other, Alerter(other, dam.reporter) as second:
        with Alerter(dam.network, dam.reporter) as first:
            first.hurry()
            until(lambda: dam.inbox.posts)
            second.hurry()
            dam.inbox.answering.set()
            assert first.finish() == []
        assert second.finish() == []
    assert (len(dam.inbox.posts), dam.network.store.outbox.latest(1)[0].deliveries[0].tries) == (1, 1)


@pytest.mark.long
def test_a_host_that_dies_at_any_commit_loses_no_alert(dam, tmp_path, monkeypatch):
    dam.rule()
    dam.alarm(at_s=-600)
    dam.board("DAM").pull(dam.network)
    dam.network.store.rest()
    transaction, left = Store.transaction, [0]

    def step():
        left[0] -= 1
        if not left[0]:
            raise PowerCut

    @contextmanager
    def mortal(store):
        with transaction(store):
            yield
            step()
        step()

    def run(folder):
        with Network(folder, dam.reporter) as network:
            sort_records(network, dam.reporter)
            return send_due(network, dam.reporter)

    monkeypatch.setattr(Store, "transaction", mortal)
    for count in itertools.count(1):
        folder, left[0] = shutil.copytree(dam.folder, tmp_path / str(count)), count
        write_recipients(folder, duty=f"{dam.inbox.url}?:run={count}")
        try:
            run(folder)
            break
        except PowerCut:
            assert run(folder) == []
        heard = [post["title"] for post in dam.inbox.posts if post["run"] == str(count)]
        assert (sorted(each.split()[0] for each in set(heard)), len(heard) <= 3) == (["ALARM", "SHAKING"], True)
    assert count > 12


@pytest.mark.long
def test_a_host_that_is_killed_as_it_sends_leaves_the_alert_to_the_next(dam, until):
    dam.rule()
    dam.alarm()
    write_recipients(dam.folder, duty=dam.inbox.url + "?rto=600")
    dam.inbox.answering.clear()
    with subprocess.Popen([sys.executable, "-m", "recorder_sync", "alerts", "--send", "--network", dam.folder]) as host:
        until(lambda: dam.inbox.posts)
        host.kill()
    dam.inbox.answering.set()
    assert (dam.send(), dam.states, len(dam.inbox.posts)) == ([], ["sent"], 2)


def test_waiting_alerts_follow_the_recipients_file(dam, mail):
    write_recipients(dam.folder, duty=[mail.url, dam.inbox.url], other=mail.url)
    dam.rule()
    dam.rule(to="other")
    dam.alarm()
    assert len(dam.send()) == 2
    write_recipients(dam.folder, duty=dam.inbox.url)
    assert dam.send() == [
        f"1 alert for other could not be sent yet: {dam.folder}/keys/recipients.toml has no URL for 'other'"
    ]
    dam.edit('["other"]', '["duty"]')
    assert (dam.send(), dam.states, len(dam.inbox.posts)) == ([], ["sent", "cancelled"], 1)
    assert "alert 2 is cancelled, as 'other' has no rule and no URL" in dam.reporter.warnings


def test_no_password_is_shown_or_kept_outside_the_keys(dam, mail, cli, caplog, tmp_path):
    wrong = mail.start().url.replace("@127", "-not@127")
    write_recipients(dam.folder, duty=[wrong, dam.inbox.url, f"nosuch://a:{PASSWORD}@127.0.0.1", PASSWORD, mail.url])
    dam.rule()
    dam.inbox.status, dam.inbox.is_garbled = 401, True
    caplog.set_level(1)
    for noisy in ("mail.log", "asyncio", "matplotlib"):  # the test's own mail server logs what it is given
        caplog.set_level(logging.ERROR, noisy)
    caplog.handler.setLevel(1)
    commands = ["pull", "bench://DAM"], ["alerts"], ["alerts", "--json", "--send"], ["alerts", "--test"], ["status"]
    said = "".join(each.out + each.err for words in commands for each in [cli(*words, "--network", dam.folder)])
    for cause in ("mailto could not be sent yet: the mail server refused the user name", "status 401", "cannot use"):
        assert cause in said
    assert (PASSWORD in said, PASSWORD in caplog.text, len(mail.messages)) == (False, False, 2)
    files = [path for path in dam.folder.rglob("*") if path.is_file() and path.parent.name != "keys"]
    assert [path for path in files if PASSWORD.encode() in path.read_bytes()] == []


@pytest.mark.parametrize("failure", [ConnectionRefusedError, TimeoutError])
def test_after_an_outage_alarms_arrive_oldest_first(dam, mail, clock, monkeypatch, failure):
    def connect(*_):
        raise failure

    write_recipients(dam.folder, duty=mail.start().url)
    dam.rule()
    with Alerter(dam.network, dam.reporter) as alerter:
        with monkeypatch.context() as patch:
            patch.setattr(socket.socket, "connect", connect)
            for number in range(4):
                dam.alarm(at_s=40 * number)
                dam.settle(alerter)
                clock.advance(5)
        alerts = dam.network.store.outbox.latest(9)
        assert sum(each.deliveries[0].tries for each in alerts) == 4  # one for each new alarm, and no more
        clock.advance(200)
        dam.settle(alerter)
    assert mail.headlines == [each.headline for each in alerts]


def test_an_alert_that_the_service_will_not_take_blocks_no_later_one(dam):
    dam.rule()
    dam.inbox.status = 400
    dam.alarm()
    dam.send()
    dam.inbox.status = 200
    dam.alarm(at_s=59)
    assert dam.send() == []
    assert dam.inbox.headlines == [each.headline for each in dam.network.store.outbox.latest(9)][::-1]
