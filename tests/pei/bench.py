"""A session on a made-up clock, a scripted pseudo-terminal, and the simulator in a thread."""

import asyncio
import json
import os
import re
import select
import threading
import tty
from contextlib import suppress

from lipgate.plugin import Health
from lipgate_plugins.links.pei.sending import OutgoingSds
from lipgate_plugins.links.pei.session import Sent, Session
from lipgate_plugins.links.pei.settings import PeiSettings
from tests.support.basics import TIMEOUT_S, eventually
from tests.support.radios import short

REPORT = short()


def framed(sender=1001, digits=REPORT):
    return f"\r\n+CTSDSR: 12,{sender},0,9001,0,{len(digits) * 4}\r\n{digits}\r\n".encode()


def link(port, **settings):
    return [{"name": "donor", "type": "pei", "port": str(port), **settings}]


def health(gateway):
    return gateway.call("GET", "/readyz").body["links"]["donor"]


def until_up(gateway):
    eventually(lambda: health(gateway)["up"])


def expected_in(shared, log):
    """(SSI, `expect`) for each report in a sample log."""
    lines = (shared / "samples/lip-reports.jsonl").read_text().splitlines()
    known = {each["sds"]: each["expect"] for each in map(json.loads, lines)}
    pairs = re.findall(r"\+CTSDSR: 12,(\d+),.*\r\n(\w+)", log.decode())
    return [(str(int(sender[-8:])), known[sds]) for sender, sds in pairs if sds in known]


def recording(commands):
    """An answer for a `Cable` that notes each command."""
    return lambda command: commands.append(command.decode()) or b"\r\nOK\r\n"


class Bench:
    def __init__(self, protocols=(), optional=(), **settings):
        self.now = 0.0
        self.session = Session(
            PeiSettings(**link("/dev/radio", **settings)[0]), self.now, protocols, optional
        )

    def say(self, *lines):
        """Returns what the link writes next."""
        return self.feed("".join(f"\r\n{line}\r\n" for line in lines).encode())

    def feed(self, data):
        self.session.advance(self.now, data)
        return self.session.to_write()

    def wait(self, seconds):
        end = self.now + seconds
        while self.session.deadline <= end:
            self.now = self.session.deadline
            self.session.advance(self.now)
        self.now = end
        return self.session.to_write()

    def play(self, answers, seconds=0):
        """Answers each command with its lines in `answers`, or OK. Returns the commands."""
        asked, until, written = [], self.now + seconds, self.wait(0)
        while written or self.now <= until:
            if written:
                asked.append(written.decode().strip())
                written = self.say(*answers.get(asked[-1], ["OK"]))
                until = max(until, self.now + 2.5)
            else:
                written = self.wait(0.1)
        return asked

    def agree(self):
        """Answers OK until the link has nothing more to ask, and returns what it asked."""
        asked = b""
        while written := self.say("OK") or self.wait(0.25):
            asked += written
        return asked

    def up(self):
        self.agree()
        assert self.events(Health) == [Health(True)]
        self.session.events.clear()
        return self

    def submit(self, ssi=1001):
        self.session.submit(OutgoingSds(ssi, b"\x0a\x45", self.now))
        return self.wait(0)

    def events(self, kind):
        return [event for event in self.session.events if isinstance(event, kind)]

    def outcomes(self):
        return [event.error for event in self.events(Sent)]


class Cable:
    """A pseudo-terminal behind `path`, whose far end gives every command an OK."""

    def __init__(self, path, answer=lambda command: b"\r\nOK\r\n"):
        self._path, self._answer = path, answer
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        path.symlink_to(os.ttyname(self._slave))
        self._pulled = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def _serve(self):
        typed = b""
        while not self._pulled.is_set():
            if select.select([self._master], [], [], 0.02)[0]:
                *commands, typed = (typed + os.read(self._master, 999)).split(b"\r")
                for command in commands:
                    self.write(self._answer(command))

    def write(self, data):
        os.write(self._master, data)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._pulled.set()
        self._thread.join()
        self._path.unlink()
        os.close(self._master)
        os.close(self._slave)


class Running:
    """A coroutine on a loop of its own."""

    def __init__(self, coroutine):
        self._coroutine = coroutine
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()))

    async def _run(self):
        self.loop, self._task = asyncio.get_running_loop(), asyncio.current_task()
        self._ready.set()
        with suppress(asyncio.CancelledError):
            await self._coroutine

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(TIMEOUT_S)
        return self

    def __exit__(self, *_):
        self.loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(TIMEOUT_S)
