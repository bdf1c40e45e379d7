"""Hands one message to one address, through Apprise.

Apprise's log and exceptions can quote a URL with its password. So its log is silenced while it works for us, and a
failure is told in our own words, from the class of the exception or the server's status code alone.
"""

import hashlib
import logging
import re
import sys
import threading
import time
import traceback
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from recorder_sync.network.recipients import Address

if TYPE_CHECKING:
    from apprise import NotifyBase

UNUSABLE = "Apprise cannot use the URL; check its form, and that any library which the service needs is installed"
LONGEST_S = 60  # of one try, however slowly the server answers

_ANSWER_S = 30  # Apprise's own 4 s would take a slow server for a dead one, and every retry would arrive too
_SHORT_MESSAGE = 320  # characters
# Those of urllib3 quote the URL's path, which holds a webhook's token.
_LOGGERS = "apprise", *(f"urllib3.{each}" for each in ("connection", "connectionpool", "poolmanager", "util.retry"))
_ours = threading.local()

_UNREACHED = "the server could not be reached"
_NO_LOGIN = "the mail server refused the user name or password"
_UNTRUSTED = "the server's certificate is not trusted"
_UNNAMED = "the server's name could not be looked up"
_UNCONNECTED = "the server refused the connection"
_BROKEN = "the connection was broken"
_OUT_OF_SERVICE = "the mail server answered with status 421", "the server answered with HTTP status 503"


class Sending:
    """One try, in a thread of its own. It touches no store, and so needs no turn.

    A URL can have several targets, such as phone numbers. Those that have `taken` the message are known by a digest.
    """

    def __init__(self, address: Address, lines: Sequence[str], taken: Collection[str] = ()) -> None:
        self.taken = list(taken)
        self.error: str | None = f"the server did not finish in {LONGEST_S} s"
        self._until_s = time.monotonic() + LONGEST_S
        self._thread = threading.Thread(target=self._run, args=(address, lines), daemon=True)
        self._thread.start()

    def _run(self, address: Address, lines: Sequence[str]) -> None:
        self.error = _send(address, lines, self.taken)

    def has_ended(self) -> bool:
        return not self._thread.is_alive() or time.monotonic() > self._until_s

    def wait(self) -> str | None:
        """Waits for the end, and returns what went wrong, if anything did."""
        self._thread.join(max(self._until_s - time.monotonic(), 0))
        return self.error


def is_usable(address: Address) -> bool:
    """Whether Apprise understands the URL. Nothing is contacted."""
    with _overheard():
        return _service(address) is not None


def is_outage(error: str | None) -> bool:
    """Whether a try failed as that of any other message would have."""
    return error in (UNUSABLE, _UNREACHED, _NO_LOGIN, _UNTRUSTED, _UNNAMED, _UNCONNECTED, *_OUT_OF_SERVICE)


def _service(address: Address) -> "NotifyBase | None":
    from apprise import Apprise, AppriseAsset

    # With a time limit of its own Apprise would send from a pool of threads, which a program waits for as it exits.
    asset = AppriseAsset(service_timeout=0, async_mode=False, app_id="recorder-sync", app_desc="recorder-sync")
    try:
        service = Apprise.instantiate(address.url, asset)
    except Exception:  # its text may quote the URL
        return None
    if service is not None and "rto=" not in address.url:
        service.socket_read_timeout = max(service.socket_read_timeout, _ANSWER_S)
    return service


def _send(address: Address, lines: Sequence[str], taken: list[str]) -> str | None:
    with _overheard() as causes:
        try:
            from apprise import Apprise

            if (service := _service(address)) is None:
                return UNUSABLE
            _skip_and_note(service, taken)
            title, body = _fitted(lines, service.title_maxlen, service.body_maxlen)
            # Told that it is text, Apprise escapes it for a service that takes HTML or Markdown.
            if Apprise(service, service.asset).notify(body, title, notify_type="warning", body_format="text"):
                return None
        except Exception as error:
            causes.append(_cause(error) or f"Apprise raised {type(error).__name__}")
    cause = causes[0] if causes else "the service did not accept it"
    return f"{cause}, for some of the URL's targets" if taken else cause


def _skip_and_note(service: "NotifyBase", taken: list[str]) -> None:
    """One wrong number in a URL must not have each retry go to the others. Apprise remembers them only within a try."""
    before = set(taken)

    def digest(target: object) -> str:
        return hashlib.sha256(repr(target).encode()).hexdigest()[:16]

    vars(service).update(
        is_delivered=lambda key, per_message=False: digest(key) in before,
        mark_delivered=lambda key, per_message=False: taken.append(digest(key)),
    )


def _fitted(lines: Sequence[str], title_room: int, body_room: int) -> tuple[str, str]:
    """Returns the title and the body. A service for short messages, such as SMS, gets the headline alone."""
    body = "\n".join(lines)
    if 0 < body_room <= _SHORT_MESSAGE:
        return "", lines[0][:body_room]
    if 0 < body_room < len(body):
        body = body[: body_room - 3].rpartition("\n")[0] + "\n..."
    return lines[0] if title_room > 0 else "", body


@contextmanager
def _overheard() -> Iterator[list[str]]:
    """Keeps this thread's work out of the log, and gives the causes of the failures that Apprise would have logged."""
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_is_of_another_thread)  # which adds it only once
    _ours.causes = []
    try:
        yield _ours.causes
    finally:
        del _ours.causes


def _is_of_another_thread(record: logging.LogRecord) -> bool:
    if not hasattr(_ours, "causes"):
        return True
    if record.levelno >= logging.WARNING:
        # Apprise returns only that it failed. It logs while it handles the exception, or else gives the HTTP status.
        status = re.search(r"\berror=([1-5]\d\d)\b", record.getMessage())
        if cause := _cause(sys.exception()) or (status and f"the server answered with HTTP status {status[1]}"):
            _ours.causes.append(cause)
    return False


def _cause(error: BaseException | None) -> str | None:
    import smtplib
    import socket
    import ssl

    known = {
        smtplib.SMTPAuthenticationError: _NO_LOGIN,
        smtplib.SMTPNotSupportedError: "the mail server does not offer the encryption or login that the URL asks for",
        ssl.SSLCertVerificationError: _UNTRUSTED,
        ssl.SSLError: "no secure connection could be made",
        socket.gaierror: _UNNAMED,
        TimeoutError: "the server did not answer in time",
        ConnectionRefusedError: _UNCONNECTED,
        ConnectionError: _BROKEN,
    }
    vaguer = None
    while error:  # libraries wrap the system's own error in theirs
        if isinstance(error, TimeoutError) and _was_connecting(error):
            return _UNREACHED
        if words := next((words for kind, words in known.items() if isinstance(error, kind)), None):
            return words
        if isinstance(error, smtplib.SMTPResponseException):
            return f"the mail server answered with status {error.smtp_code:d}"
        if isinstance(error, OSError):
            vaguer = _BROKEN if isinstance(error, smtplib.SMTPServerDisconnected) else _UNREACHED
        error = error.__context__
    return vaguer


def _was_connecting(error: BaseException) -> bool:
    """Both smtplib and urllib3 connect in a function of this name."""
    return any(frame.f_code.co_name == "create_connection" for frame, _ in traceback.walk_tb(error.__traceback__))
