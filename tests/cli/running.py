"""Running commands in a pipe, in the background, and on a terminal."""

import json
import os
import re
import subprocess
from contextlib import contextmanager, suppress

from tests.support.gateways import LIPGATE, lipgate


def documents(gateway, *arguments, **options):
    """The JSON lines of a command that must succeed."""
    finished = lipgate(*arguments, "--url", gateway.url, **options)
    assert finished.returncode == 0, finished.stderr
    return [json.loads(line) for line in finished.stdout.splitlines()]


@contextmanager
def running(*arguments):
    command = [LIPGATE, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as p:
        try:
            yield p
        finally:
            p.kill()


@contextmanager
def terminal(*arguments):
    """The process, and the screen that shows both of its outputs. It has no colours."""
    ours, theirs = os.openpty()
    # Rich takes a dumb terminal's width from COLUMNS only if LINES is set too.
    environment = os.environ | {"COLUMNS": "200", "LINES": "50", "TERM": "dumb"}
    command = [LIPGATE, *map(str, arguments)]
    with (
        os.fdopen(ours, encoding="utf-8", newline="\n") as screen,
        subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as process,
    ):
        os.close(theirs)
        try:
            yield process, screen
        finally:
            process.kill()


def on_a_terminal(*arguments, status=0):
    lines = []
    with terminal(*arguments) as (process, screen):
        with suppress(OSError):  # which is how a terminal says that the command has ended
            lines.extend(screen)
        assert process.wait() == status, lines
    return "".join(lines).replace("\r\n", "\n")


def table(shown):
    """The cells of each line, without the empty ones."""
    return [re.split(r" {2,}", line.strip()) for line in shown.splitlines()]
