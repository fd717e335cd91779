"""Follows a guide as its reader would, but on free ports.

A block after "as `NAME`:" is saved, and one after "the end of `NAME`:" is appended. A `sh` block is
run on a terminal. A `text` block is a part of the last command's output, where `...` is any text.
A comment before a block can say `not run: WHY`, `fails`, `stop: COMMAND` or `output of: COMMAND`.
"""

import os
import pty
import re
import signal
import subprocess
import sys
import textwrap
import threading
import time
from contextlib import suppress
from pathlib import Path

from tests.support.basics import ROOT, eventually, free_port

PORTS = re.compile(r"\b(8080|8443|8883|1883|5017|4001)\b")
BLOCK = re.compile(r"(.*?)^ *```(\w+)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
TIMEOUT_S = 30


def shows(output, expected):
    """Whether the parts of `expected` are in `output` in their order, whatever the spacing."""
    parts = ["".join(part.split()) for part in re.split(r"\.\.\.|\n", expected)]
    return re.search(".*?".join(map(re.escape, filter(None, parts))), "".join(output.split()))


class Command:
    def __init__(self, script, folder, environment):
        self.script, self._written = script, bytearray()
        self._terminal, their_end = pty.openpty()
        self.process = subprocess.Popen(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=their_end,
            stderr=their_end,
            start_new_session=True,
        )
        os.close(their_end)
        self._reading = threading.Thread(target=self._read, daemon=True)
        self._reading.start()

    def _read(self):
        with suppress(OSError):  # Linux reports a closed terminal as an error.
            while data := os.read(self._terminal, 65536):
                self._written += data
        os.close(self._terminal)

    @property
    def output(self):
        return re.sub(r"\x1b\[[0-9;]*m", "", self._written.decode(errors="replace"))

    def wait(self):
        status = self.process.wait(TIMEOUT_S)
        self._reading.join(TIMEOUT_S)
        return status

    def stop(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGTERM)
        self.wait()


class Reader:
    def __init__(self, clone):
        self.folder, self.running, self.ports = clone, [], {}
        self._commands, self._saved = [], clone / "shell-state"
        self._saved.touch()
        for path in (ROOT / "deploy").glob("*/*"):
            copy = clone / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(self._on_free_ports(path.read_text()))
        self._environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "LIPGATE_URL": self._on_free_ports("http://127.0.0.1:8080"),
            "COLUMNS": "200",
            "TERM": "xterm",
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for command in reversed(self._commands):
            if command.process.poll() is None:
                command.stop()

    def _on_free_ports(self, text):
        return PORTS.sub(lambda usual: str(self.ports.setdefault(usual[0], free_port())), text)

    def token(self, client):
        [made] = [each for each in self._commands if f"lipgate token {client} " in each.script]
        clients = re.findall(r"lipgate token (\S+)", made.script)
        return re.findall(r"only now: (\w+)", made.output)[clients.index(client)]

    def follow(self, guide):
        blocks = BLOCK.findall(self._on_free_ports(guide))
        for (before, kind, body), after in zip(blocks, [*blocks[1:], None], strict=True):
            body, notes = (
                textwrap.dedent(body),
                dict(re.findall(r"<!-- (.+?)(?:: (.*))? -->", before)),
            )
            if "stop" in notes:
                self.running.remove(command := self._find(notes["stop"]))
                command.stop()
            if name := re.search(r"(as|end of) `(.+)`:\s*$", before):
                with (self.folder / name[2]).open("w" if name[1] == "as" else "a") as file:
                    file.write(body)
            elif "output of" in notes:
                self._await(self._find(notes["output of"]), body)
            elif kind == "sh" and "not run" not in notes:
                has_output = after and after[1] == "text" and "output of" not in after[0]
                self._run(body, after[2] if has_output else "", "fails" in notes)
            else:
                assert kind == "text" or "not run" in notes, f"what is this block for?\n{body}"
        for command in self.running:
            assert command.process.poll() is None, command.script + command.output

    def _find(self, text):
        [command] = [each for each in self.running if text in each.script]
        return command

    def _start(self, script):
        script = re.sub(r"=(\w+)_TOKEN\b", lambda name: f"={self.token(name[1].lower())}", script)
        self._commands.append(Command(script, self.folder, self._environment))
        return self._commands[-1]

    def _await(self, command, expected):
        eventually(
            lambda: shows(command.output, expected),
            TIMEOUT_S,
            lambda: f"{command.script}printed\n{command.output}\nand not\n{expected}",
        )

    def _run(self, script, expected, fails):
        if "# keeps running" in script:  # It has a new terminal, without the first one's variables.
            self.running.append(self._start(script))
            self._await(self.running[-1], expected)
            return
        script = f". {self._saved}\n{script}export -p > {self._saved}\n"
        # A person is slower than this test, so a command may come before the radios have reported.
        deadline = time.monotonic() + (TIMEOUT_S if expected else 0)
        while True:
            command = self._start(script)
            if bool(command.wait()) == fails and shows(command.output, expected):
                break
            assert time.monotonic() < deadline, (
                f"{script}printed\n{command.output}\nand not\n{expected}"
            )
            time.sleep(1)
        self.folder = Path(re.search(r' PWD="(.*)"', self._saved.read_text())[1])
