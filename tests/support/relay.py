"""A TCP relay on loopback that can fail as a network does."""

import socket
import threading
from contextlib import suppress


class Relay:
    """While it is cut, nothing passes and neither end is told."""

    def __init__(self, to_port):
        self._to_port = to_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._is_whole = threading.Event()
        self._is_whole.set()
        self._sockets = []
        self.break_after = None
        """These bytes reach the server, but the connection breaks in place of its answer."""
        self.cut_after = None
        """These bytes reach the server, and then the relay is cut."""
        self.cut_before = None
        """The relay is cut, and these bytes are the first that wait."""
        self.stall_at = None
        """These bytes never reach the server. Other connections go on."""

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        for each in (self._listener, *self._sockets):
            self._close(each)
        self.restore()

    def cut(self):
        self._is_whole.clear()

    def restore(self):
        self._is_whole.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[near], daemon=True).start()

    def _serve(self, near):
        self._sockets.append(near)
        with suppress(OSError):
            far, doomed = socket.create_connection(("127.0.0.1", self._to_port)), threading.Event()
            self._sockets.append(far)
            for each in (near, far):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

            def watch(data):
                if self.stall_at and self.stall_at in data:
                    self.stall_at = None
                    near.recv(1)
                    return False
                if self.cut_before and self.cut_before in data:
                    self.cut()
                    self.cut_before = None
                    self._is_whole.wait()
                if self.break_after and self.break_after in data:
                    self.break_after = None
                    doomed.set()
                if self.cut_after and self.cut_after in data:
                    self.cut_after = None
                    self.cut()
                return True

            threading.Thread(target=self._pass, args=[near, far, watch], daemon=True).start()
            self._pass(far, near, lambda _: not doomed.is_set())
        self._close(near)

    def _pass(self, source, target, may_pass):
        with suppress(OSError):
            while (data := source.recv(65536)) and self._is_whole.wait() and may_pass(data):
                target.sendall(data)
        self._is_whole.wait()
        self._close(source)
        self._close(target)

    @staticmethod
    def _close(sock):
        with suppress(OSError):
            sock.shutdown(socket.SHUT_RDWR)
        sock.close()
