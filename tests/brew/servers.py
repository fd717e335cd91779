"""Servers on loopback: one that a test drives by hand, and the simulator."""

import asyncio
import queue
import threading
import time

from aiohttp import WSMsgType, web

from lipgate.plugin import HostPort
from lipgate.simulator.brew import BrewFeed
from lipgate.simulator.network import Network
from tests.support.basics import TIMEOUT_S, accepts, eventually, free_port, until_says

UUID = "00112233445566778899aabbccddeeff"
# 1001 is e9030000, and 9001 is 29230000.
HEADER = bytes.fromhex(f"f10b {UUID} e9030000 29230000" + "00" * 32)
REPORT = bytes.fromhex(f"f202 {UUID} 0800 00")


def data(text):
    return bytes.fromhex(f"f201 {UUID} {text}")


def brew(url, **settings):
    fast = {"retry_s": 0.05, "requests_per_second": 500}
    return [{"name": "core", "type": "brew", "url": url, **fast, **settings}]


def health(gateway):
    return gateway.call("GET", "/readyz").body["links"]["core"]


def until_down(gateway, cause):
    until_says(lambda: health(gateway)["error"], cause)


class Server:
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        async def main():
            self._loop, self._task = asyncio.get_running_loop(), asyncio.create_task(self.run())
            await asyncio.wait([self._task])

        self._thread = threading.Thread(target=lambda: asyncio.run(main()), daemon=True)
        self._thread.start()
        eventually(lambda: accepts(self.port))
        return self

    def __exit__(self, *_):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._task.cancel)
            self._thread.join(TIMEOUT_S)

    def wait(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(TIMEOUT_S)

    def call(self, function):
        async def run():
            return function()

        return self.wait(run())


class Simulated(Server):
    def __init__(self, **options):
        super().__init__()
        self.ahead_s = 0
        self.network = Network([])
        self.feed = BrewFeed(self.network, clock=self.now, **options)

    def now(self):
        return time.time() + self.ahead_s

    async def run(self):
        await self.feed.run(HostPort("127.0.0.1", self.port))

    def hears(self, address):
        return self.call(lambda: self.feed.hears(address))


class Scripted(Server):
    """`answers` gives the keywords of a plain response for a path. Any other is a WebSocket."""

    def __init__(self, answers=None, tls=None, protocols=("brew",), autoping=True):
        super().__init__()
        self.answers = answers or {}
        self.requests = []
        self.others = []
        self.frames = queue.Queue()
        self._tls = tls
        self._options = {"protocols": protocols, "autoping": autoping}

    async def run(self):
        runner = web.ServerRunner(web.Server(self._handle, access_log=None), shutdown_timeout=0.1)
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", self.port, ssl_context=self._tls).start()
            await asyncio.Future()
        finally:
            await runner.cleanup()

    async def _handle(self, request):
        self.requests.append(request)
        if request.path in self.answers:
            return web.Response(**self.answers[request.path])
        self.socket = socket = web.WebSocketResponse(**self._options)
        self._transport = request.transport
        await socket.prepare(request)
        async for message in socket:
            if message.type is WSMsgType.BINARY:
                self.frames.put(message.data)
            else:
                self.others.append((message.type, message.data))
        return socket

    def receive(self):
        return self.frames.get(timeout=TIMEOUT_S)

    def send(self, *frames):
        for frame in frames:
            self.wait(self.socket.send_bytes(frame))

    def cut(self, last_octets):
        self.call(lambda: (self._transport.write(last_octets), self._transport.close()))
