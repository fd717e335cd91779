"""A real HTTP receiver, which records what it is sent."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

from .basics import eventually


class Received(NamedTuple):
    path: str
    body: bytes
    headers: Any


class Receiver:
    """`status` is what it answers, or a function of the request; `None` makes it hang."""

    def __init__(self, status=200, port=0):
        self.status, self.location = status, None
        self.attempts, self.accepted = [], []
        self._closing = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request, status = Received(self.path, body, self.headers), receiver.status
                status = status(request) if callable(status) else status
                receiver.attempts.append(request)
                if status is None:
                    receiver._closing.wait()
                    return
                if status < 300:
                    receiver.accepted.append(request)
                self.send_response(status)
                if receiver.location:
                    self.send_header("Location", receiver.location)
                self.end_headers()

            do_GET = do_POST  # noqa: N815

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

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
