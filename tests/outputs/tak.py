"""A real taky, and ends of a connection that record the CoT they are sent."""

import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.basics import accepts, eventually, free_port
from tests.support.xml import parse

END = b"</event>"


class Taky:
    """With `tls`, a folder of certificates, clients need one. `plain` is a port that needs none."""

    def __init__(self, tls=None):
        self._program = Path(sys.executable).with_name("taky")
        if not self._program.exists():
            pytest.skip("needs taky")
        self.port = free_port()
        self.plain = free_port() if tls else self.port
        self.url = f"{'tls' if tls else 'tcp'}://127.0.0.1:{self.port}"
        # A test's own folder is too deep for the name of taky's Unix socket.
        self._folder = tempfile.TemporaryDirectory()
        self._config = Path(self._folder.name, "taky.conf")
        lines = ["[taky]", "bind_ip = 127.0.0.1", "root_dir = .", "redis = false", "[cot_server]"]
        lines += [f"port = {self.port}", "mon_ip = 127.0.0.1", f"mon_port = {self.plain}"]
        lines += ["[ssl]", f"cert_db = {self._folder.name}/none", f"enabled = {bool(tls)}"]
        if tls:
            lines += [f"ca = {tls}/ca.pem", f"cert = {tls}/server.pem", f"key = {tls}/server.pem"]
        self._config.write_text("\n".join(lines))

    def __enter__(self):
        command = [self._program, "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        try:
            eventually(lambda: accepts(self.plain), 60)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()


class Inbox:
    """Reads a socket, TCP or UDP, until it is closed."""

    def __init__(self, sock):
        self.socket = sock
        self.pieces = []
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def _read(self):
        with suppress(OSError):
            while piece := self.socket.recv(65536):
                self.pieces.append(piece)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self.socket.close()

    def events(self, kind=""):
        documents = b"".join(self.pieces).split(END)[:-1]
        events = [parse(document.strip() + END) for document in documents]
        return [event for event in events if event.get("type").startswith(kind)]

    def wait(self, kind, count=1):
        """All events of the type so far, once there are `count`."""
        eventually(lambda: len(self.events(kind)) >= count)
        return self.events(kind)
