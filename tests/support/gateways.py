"""Gateways on free loopback ports, and an HTTP client for them."""

import asyncio
import copy
import dataclasses
import hashlib
import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from lipgate.cli.config import build_config
from lipgate.cli.service import service

from .basics import TIMEOUT_S, accepts, eventually, free_port
from .postgres import defaults

# `make test-lowest` names the program of another environment.
LIPGATE = Path(os.environ.get("TESTED_PROGRAM") or Path(sys.executable).with_name("lipgate"))


class Answer(NamedTuple):
    status: int
    body: Any
    headers: Any


def mqtt(url, **settings):
    return [{"name": "broker", "type": "mqtt", "url": url, **settings}]


def lipgate(*arguments, program=LIPGATE, text=True, **options):
    command = [program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=text, timeout=60, **options)


def client(name, *may, **settings):
    """Its token is its name, backwards."""
    token_sha256 = hashlib.sha256(name[::-1].encode()).hexdigest()
    return {"id": name, "token_sha256": token_sha256, "may": list(may), **settings}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


class Gateway:
    """`link` adds to the one UDP link's settings. Other keywords are sections."""

    def __init__(self, folder, link=None, gateway=None, http=None, **sections):
        self.folder = folder
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.udp = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
        link = {"listen": "{}:{}".format(*self.udp), "requests_per_second": 500, **(link or {})}
        self.document = {
            "gateway": {
                "ssi": 9001,
                "node": "test",
                "database": defaults.database(folder, "lip.db"),
                **(gateway or {}),
            },
            "http": {"listen": f"127.0.0.1:{self.port}", **(http or {})},
            "links": [{"name": "swmi", "type": "udp", **link}],
            **sections,
        }
        self.token = None
        self._background = ThreadPoolExecutor(16)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._background.shutdown()

    def restart(self):
        self.stop()
        self.start()

    def open(self, method, path, body=None, headers=None, token=None, timeout_s=2 * TIMEOUT_S):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=timeout_s)
        payload = body if isinstance(body, bytes | None) else json.dumps(body)
        headers = {"Connection": "close", **(headers or {})}
        if token := token or self.token:
            headers.setdefault("Authorization", f"Bearer {token}")
        connection.request(method, path, payload, headers)
        return connection.getresponse()

    def call(self, *arguments, **options):
        with self.open(*arguments, **options) as response:
            data = response.read()
            is_json = response.headers.get_content_type().endswith("json")
            return Answer(response.status, json.loads(data) if is_json else data, response.headers)

    def begin(self, *arguments, **options):
        """A call that the test answers while it waits."""
        return self._background.submit(self.call, *arguments, **options)

    def get(self, path, **options):
        answer = self.call("GET", path, **options)
        assert answer.status == 200, answer
        return answer.body

    def settle(self, count):
        """Wait until the links have taken `count` messages in all, and they are committed."""

        def settled():
            health = self.call("GET", "/readyz").body
            received = sum(link["received"] for link in health["links"].values())
            return received >= count and not health["store"]["pending"]

        eventually(settled)

    def drain(self):
        outputs = lambda: self.get("/readyz")["outputs"].values()  # noqa: E731
        eventually(lambda: all(output["up"] and not output["backlog"] for output in outputs()))


class GatewayThread(Gateway):
    """`extra_outputs` are (class, settings) pairs that need no entry point."""

    def __init__(self, folder, extra_outputs=(), **sections):
        super().__init__(folder, **sections)
        self._extra_outputs = list(extra_outputs)
        self._thread = None

    def start(self):
        config = build_config(copy.deepcopy(self.document), self.folder)
        config = dataclasses.replace(config, outputs=config.outputs + self._extra_outputs)
        started, self._stopping, self._ended = Future(), Future(), Future()

        async def run():
            try:
                async with service(config) as core:
                    started.set_result(core)
                    await asyncio.wrap_future(self._stopping)
                    assert not core.tasks.crashed.done(), core.tasks.crashed
            except Exception as error:
                (self._ended if started.done() else started).set_exception(error)
            else:
                self._ended.set_result(None)

        thread = threading.Thread(target=asyncio.run, args=[run()], daemon=True)
        thread.start()
        self.core = started.result(TIMEOUT_S)
        self._thread = thread

    def stop(self):
        if thread := self._thread:
            self._thread = None
            self._stopping.set_result(None)
            self._ended.result(TIMEOUT_S)
            thread.join(TIMEOUT_S)


class GatewayProcess(Gateway):
    def __init__(self, folder, program=LIPGATE, environment=None, **sections):
        super().__init__(folder, **sections)
        self._program = program
        self._environment = os.environ | (environment or {})
        if "PYTHONPATH" in (environment or {}) and (inherited := os.environ.get("PYTHONPATH")):
            # Otherwise the process would run the installed code, and not the code under test.
            self._environment["PYTHONPATH"] += os.pathsep + inherited
        self.config = folder / "lipgate.toml"
        self._log = folder / "log"

    @property
    def log(self):
        return self._log.read_text()

    def write_config(self):
        self.config.write_text("".join(f"{k} = {toml(v)}\n" for k, v in self.document.items()))

    def start(self):
        self.write_config()
        command = [self._program, "run", "--config", self.config]
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                command, stderr=log, cwd=self.folder, env=self._environment
            )
        eventually(lambda: self.process.poll() is not None or accepts(self.port), 60)
        assert self.process.poll() is None, self.log

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(TIMEOUT_S)
