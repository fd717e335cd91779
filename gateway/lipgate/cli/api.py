"""Calling a running gateway over HTTP. A failure ends the command with its cause."""

import asyncio
import ssl
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp
import typer

from lipgate.plugin import certificate_problem

from .output import fail, warn

_CONNECT_S = 5
_SILENT_STREAM_S = 45
_SLOW_DOWNLOAD_S = 300
_RECONNECT_S = 1


class ProblemError(Exception):
    """The gateway has answered with an error."""

    def __init__(self, problem: dict[str, Any]) -> None:
        super().__init__(f"{problem['detail']} [{problem['code']}]")
        self.code: str = problem["code"]
        self.retry_after_s: float = problem.get("retry_after_s", 1)


@dataclass(frozen=True)
class Api:
    url: str
    token: str | None = None
    ca_file: Path | None = None

    def _tls(self) -> ssl.SSLContext | bool:
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.ca_file else True
        except OSError as error:
            fail(f"cannot load {self.ca_file}: {error.strerror}")

    @asynccontextmanager
    async def request(
        self, method: str, path: str, timeout_s: float, **options: Any
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """Raises `ProblemError`, or `aiohttp.ClientError` if the gateway cannot be reached."""
        base = self.url if "://" in self.url else f"http://{self.url}"
        timeout = aiohttp.ClientTimeout(sock_connect=_CONNECT_S, sock_read=timeout_s)
        headers = {"Authorization": f"Bearer {self.token.strip()}"} if self.token else {}
        async with (
            aiohttp.ClientSession(timeout=timeout, headers=headers) as session,
            session.request(
                method, base.rstrip("/") + path, ssl=self._tls(), **options
            ) as response,
        ):
            if response.content_type == "application/problem+json":
                raise ProblemError(await response.json())
            # A gateway that is not ready says why in its 503.
            is_unready = path == "/readyz" and response.status == 503
            if not (response.ok or is_unready) or response.content_type == "text/html":
                fail(f"{self.url} answered {response.status}, and not as lipgate; check --url")
            yield response

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            fail(str(error))
        except aiohttp.ClientPayloadError:
            fail(f"the answer of {self.url} was cut short")
        except (aiohttp.ClientError, ValueError) as error:
            fail(self.unreachable(error))

    async def call(self, method: str, path: str, timeout_s: float = 30, **options: Any) -> Any:
        with self._failing():
            async with self.request(method, path, timeout_s, **options) as response:
                return await response.json()

    async def _call_in_series(self, method: str, path: str, **options: Any) -> Any:
        """A long series of requests uses up the client's rate, so this waits when told to."""
        while True:
            try:
                async with self.request(method, path, 30, **options) as response:
                    return await response.json()
            except ProblemError as error:
                if error.code != "rate_limited":
                    raise
                await asyncio.sleep(error.retry_after_s)

    async def pages(self, path: str, query: dict[str, str]) -> AsyncIterator[Any]:
        """Each page of a list, following `next`."""
        while True:
            with self._failing():
                page = await self._call_in_series("GET", path, params=query)
            yield page
            if not page["next"]:
                return
            query = query | {"after": page["next"]}

    async def delete_each(self, paths: dict[str, str], show: Callable[[Any], None]) -> None:
        """`paths` has a path for each id. If one is refused, the rest are still deleted."""
        failed = False
        with self._failing():
            for name, path in paths.items():
                try:
                    show(await self._call_in_series("DELETE", path))
                except ProblemError as error:
                    if error.code == "unauthenticated":
                        raise
                    warn(f"{name}: {error}")
                    failed = True
        if failed:
            raise typer.Exit(1)

    async def lines(self, path: str, query: dict[str, str]) -> AsyncGenerator[bytes, None]:
        """The lines of a download, as they come."""
        with self._failing():
            async with self.request("GET", path, _SLOW_DOWNLOAD_S, params=query) as response:
                async for line in response.content:
                    yield line

    async def follow(self, query: dict[str, str]) -> AsyncIterator[str]:
        """The data of each message of the stream, resumed after a lost connection."""
        query = dict(query)
        while True:
            try:
                async with self.request("GET", "/v1/stream", _SILENT_STREAM_S, params=query) as got:
                    warn(f"watching {self.url}")
                    async for line in got.content:
                        field, _, value = line.decode().rstrip("\n").partition(": ")
                        if field == "id":
                            query["after"] = value
                        elif field == "data":
                            yield value
            except ProblemError as error:
                fail(str(error))
            except aiohttp.ClientError as error:
                if "after" not in query:
                    fail(self.unreachable(error))
                if not isinstance(error, aiohttp.ClientConnectorError):
                    warn("the connection is lost; what happens meanwhile will follow")
            await asyncio.sleep(_RECONNECT_S)

    def unreachable(self, error: Exception) -> str:
        if isinstance(error, aiohttp.ClientConnectorCertificateError):
            cause: str | None = certificate_problem(error.certificate_error)
            return f"{self.url} is not trusted: {cause}; check --ca-file"
        # Some of aiohttp's errors quote the request, token and all.
        cause = error.strerror if isinstance(error, OSError) else type(error).__name__
        return f"no gateway answers at {self.url} ({cause}); start one, or set --url"
