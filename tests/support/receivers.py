"""A real HTTP receiver, which records what it is sent."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

from .basics import ROOT, eventually

HANG_UP = "hang up"


def is_genuine(request, secret):
    """The verdict of the code that the manual gives to receivers."""
    manual, names = (ROOT / "docs/reference/outputs.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    return names["is_genuine"](request.headers, request.body, secret)


class Received(NamedTuple):
    path: str
    body: bytes
    headers: Any
    peer: Any = None

    @property
    def json(self):
        return json.loads(self.body)


def _subjects_in(request):
    body = request.json
    events = [(each["radio"], each["type"], each["seq"]) for each in body["events"]]
    return events + [(f["id"], "position", f["properties"]["seq"]) for f in body["features"]]


def subjects(receiver):
    """The radio, kind and `seq` of all that a GeoJSON webhook has accepted."""
    return [each for request in list(receiver.accepted) for each in _subjects_in(request)]


def failing_for(radio, status):
    """A `status` for a GeoJSON webhook that fails each request about one radio."""
    return lambda request: status if any(s[0] == radio for s in _subjects_in(request)) else 200


class Receiver:
    """`status` is what it answers, or a function of the request. `None` hangs; see `HANG_UP`."""

    def __init__(self, status=200, port=0, tls=None, keeps_alive=False):
        self.status, self.location = status, None
        self.attempts, self.accepted, self.closed = [], [], []
        self._closing = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1" if keeps_alive else "HTTP/1.0"

            def finish(self):
                super().finish()
                receiver.closed.append(self.client_address)

            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request = Received(self.path, body, self.headers, self.client_address)
                status = receiver.status
                status = status(request) if callable(status) else status
                receiver.attempts.append(request)
                if status is None:
                    receiver._closing.wait()
                    return
                if status == HANG_UP:
                    self.close_connection = True
                    return
                if status < 300:
                    receiver.accepted.append(request)
                self.send_response(status)
                if receiver.location:
                    self.send_header("Location", receiver.location)
                if keeps_alive:
                    self.send_header("Content-Length", "0")
                self.end_headers()

            do_GET = do_POST  # noqa: N815

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def wait(self, count=1):
        eventually(lambda: len(self.accepted) >= count)
        return list(self.accepted)
