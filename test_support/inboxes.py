"""Servers on the loopback address that take alerts: one for e-mail, and one for Apprise's json:// and chat URLs."""

import email
import email.policy
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

PASSWORD = "hunter2-Xq7"


def write_recipients(folder, **urls):
    path = folder / "keys/recipients.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f"{name} = {json.dumps(url)}\n" for name, url in urls.items()))
    path.chmod(0o600)
    return path


def reserved_port():
    """A socket that refuses connections, and keeps its port from everybody else."""
    holder = socket.socket()
    holder.bind(("127.0.0.1", 0))
    return holder


class WebInbox(ThreadingHTTPServer):
    """Keeps what is posted. It answers with `status`, once the event `answering` is set."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.posts, self.status, self.answering = [], 200, threading.Event()
        self.answering.set()
        self.is_garbled = False  # its answers have a line that is no header
        self.url = f"json://user:{PASSWORD}@127.0.0.1:{self.server_port}/{PASSWORD}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A sender that has given up is no fault."""

    @property
    def headlines(self):
        return [post["title"] for post in self.posts]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        post, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server.status
        if status == 200:
            self.server.posts.append(post)
        self.server.answering.wait()
        self.send_response(status, f"for {self.path}")  # a server may quote the secret too
        self.send_header("Content-Length", "0")
        if self.server.is_garbled:
            self.send_header("not a header", "")
        self.end_headers()

    def log_message(self, *_):
        pass


class MailInbox:
    """It is dead until `start`, and then takes mail from whoever has the password."""

    def __init__(self):
        self.messages, self._holder, self._controller = [], reserved_port(), None
        self.unknown = set()  # the addresses that it refuses
        self.port = self._holder.getsockname()[1]
        self.url = f"mailto://dam:{PASSWORD}@127.0.0.1:{self.port}?from=dam@example.org&to=duty@example.org"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.close()
        if self._controller:
            self._controller.stop()

    def start(self):
        self._holder.close()
        options = {"authenticator": self._check, "auth_require_tls": False, "server_hostname": "localhost"}
        self._controller = Controller(self, "127.0.0.1", self.port, ready_timeout=60, **options)
        self._controller.start()
        return self

    def _check(self, server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == PASSWORD.encode(), handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.unknown:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802 (the name is aiosmtpd's)
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def headlines(self):
        return [str(message["Subject"]) for message in self.messages]
