"""A real Mosquitto, and a client that records what it is sent."""

import json
import os
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple

import pytest
from paho.mqtt import client as paho
from paho.mqtt.subscribeoptions import SubscribeOptions

from .basics import TIMEOUT_S, accepts, eventually, free_port


def program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
    return found or pytest.skip(f"needs Mosquitto ({name})")


class Mosquitto:
    """`files` are written beside the configuration, whose lines may name `{folder}`."""

    def __init__(self, *lines, files=None, port=None):
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._program = program("mosquitto")
        self.folder = Path(tempfile.mkdtemp())
        for name, text in (files or {}).items():
            (self.folder / name).write_text(text)
        fixed = [f"listener {self.port} 127.0.0.1", "user root", "max_queued_messages 0"]
        lines = [*fixed, "set_tcp_nodelay true", *(lines or ["allow_anonymous true"])]
        (self.folder / "conf").write_text("\n".join(lines).format(folder=self.folder) + "\n")

    def start(self):
        command = [self._program, "-c", self.folder / "conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(lambda: accepts(self.port))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder)


def password_file(folder, **accounts):
    path = folder / "passwords"
    path.write_text("".join(f"{name}:{password}\n" for name, password in accounts.items()))
    subprocess.run([program("mosquitto_passwd"), "-U", path], check=True, capture_output=True)
    return path.read_text()


class Message(NamedTuple):
    topic: str
    body: Any
    retain: bool
    properties: Any


def _body(payload):
    try:
        return json.loads(payload)
    except ValueError:
        return payload


class Subscriber:
    """On MQTT 5, `retain` is the flag as it was published."""

    def __init__(self, port, topics, v5=True, login=None, tls=None, will=None):
        self.messages = []
        self.client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2,
            protocol=paho.MQTTv5 if v5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        if login:
            client.username_pw_set(*login)
        if will:
            client.will_set(*will, qos=1)
        if tls:
            client.tls_set_context(tls)
        how = SubscribeOptions(qos=1, retainAsPublished=True) if v5 else 1
        answered = threading.Event()

        def on_connect(_client, _data, _flags, reason, _properties):
            self.accepted = not reason.is_failure
            if self.accepted:
                client.subscribe([(topic, how) for topic in topics or ["lip/#"]])
            else:
                answered.set()

        client.on_connect = on_connect
        client.on_subscribe = lambda *_: answered.set()
        client.on_message = lambda _client, _data, m: self.messages.append(
            Message(m.topic, _body(m.payload), bool(m.retain), m.properties)
        )
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert answered.wait(TIMEOUT_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def on(self, pattern):
        return [m for m in self.messages if paho.topic_matches_sub(pattern, m.topic)]

    def wait(self, pattern, count=1):
        """All messages on the topics so far, once there are `count`."""
        eventually(lambda: len(self.on(pattern)) >= count)
        return self.on(pattern)

    def publish(self, topic, body, **options):
        payload = body if isinstance(body, bytes) else json.dumps(body)
        self.client.publish(topic, payload, qos=1, **options).wait_for_publish(TIMEOUT_S)

    def ask(self, verb, body, client="app"):
        topic = f"lip/response/{client}/{verb}"
        before = len(self.on(topic))
        self.publish(f"lip/request/{client}/{verb}", body)
        return self.wait(topic, before + 1)[before].body
