"""A Pico's USB port is left alone just after it is opened, and no other port is held up."""

import pytest

from recorder_sync.recorders.link import transport


@pytest.fixture
def pauses_s(monkeypatch):
    pauses_s = []
    monkeypatch.setattr(transport.serial, "serial_for_url", lambda *_, **__: None)
    monkeypatch.setattr(transport.time, "sleep", pauses_s.append)
    return pauses_s


@pytest.mark.parametrize("url", ["/dev/ttyACM0", "/dev/cu.usbmodem1101", "COM3"])
def test_a_usb_port_is_given_a_pause(pauses_s, url):
    transport.open_port(url, 115_200)
    assert pauses_s == [0.2]


def test_a_link_to_a_usb_port_is_given_a_pause(pauses_s, tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyACM1")
    transport.open_port(str(tmp_path / "by-id"), 115_200)
    assert pauses_s == [0.2]


@pytest.mark.parametrize("url", ["/dev/ttyUSB0", "/dev/ttyS0", "socket://com1.example:4001"])
def test_other_ports_are_used_at_once(pauses_s, url):
    transport.open_port(url, 115_200)
    assert pauses_s == []
