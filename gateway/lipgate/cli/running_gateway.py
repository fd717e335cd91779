"""Finding a gateway that runs on a configuration, and asking it how its parts are."""

import hashlib
import re
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import aiohttp

from lipgate.core.cluster.members import Member
from lipgate.core.settings import Config, HttpSettings
from lipgate.plugin import HostPort
from lipgate.store import is_locked, node_states

from .findings import CheckResult, Finding

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_CERTIFICATE = re.compile(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", re.DOTALL)


class NoAnswerError(Exception):
    """No gateway answers at the configuration's HTTP address."""


def database_users(config: Config) -> list[Member]:
    """The gateways that run on the database. Raises `StoreError` if it cannot tell."""
    database = config.gateway.database
    if isinstance(database, Path):
        return [Member(config.gateway.node, {})] if is_locked(database) else []
    return [Member.unpack(state) for state in node_states(database)]


def _own_certificate(file: Path) -> aiohttp.Fingerprint:
    """The certificate names the gateway's public address, so it is compared and not verified."""
    if not (first := _CERTIFICATE.search(file.read_text("latin-1"))):
        raise NoAnswerError(f"{file} holds no certificate")
    return aiohttp.Fingerprint(hashlib.sha256(ssl.PEM_cert_to_DER_cert(first[0])).digest())


async def ask_readiness(http: HttpSettings, token: str | None, wait_s: float) -> dict[str, Any]:
    """The answer to `/readyz`. Without a client's token, it may hold only `ready`."""
    host, port = http.listen
    address = HostPort(_LOOPBACK_FOR.get(host, host), port)
    url = f"{'https' if http.cert_file else 'http'}://{address}/readyz"
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=wait_s)) as session,
            session.get(
                url,
                headers={"Authorization": f"Bearer {token.strip()}"} if token else {},
                ssl=_own_certificate(http.cert_file) if http.cert_file else True,
                allow_redirects=False,
            ) as response,
        ):
            answer = await response.json()
    except aiohttp.ServerFingerprintMismatch:
        raise NoAnswerError(f"{url} has another certificate than http.cert_file") from None
    except (aiohttp.ClientError, OSError, ValueError):
        answer = None
    if not isinstance(answer, dict) or "ready" not in answer:
        raise NoAnswerError(f"it does not answer at {url}")
    return answer


def gateway_finding(readiness: Mapping[str, Any]) -> Finding:
    state = "it is running, and ready" if readiness["ready"] else "it is running, but not ready"
    if "store" not in readiness:
        advice = "it shows its links and outputs only to a client, so give a valid --token"
        return Finding("gateway", CheckResult.FAIL, f"{state}; {advice}")
    errors = [error for part in ("store", "ingest") if (error := readiness[part]["error"])]
    result = CheckResult.OK if readiness["ready"] and not errors else CheckResult.FAIL
    return Finding("gateway", result, "; ".join([state, *errors]))


def reported_finding(readiness: Mapping[str, Any], role: str, name: str) -> Finding:
    """What the running gateway says of a link or an output, with all its shards."""
    part = f"{role} {name}"
    if (listed := readiness.get(f"{role}s")) is None:
        return Finding(part, CheckResult.SKIP, "a running gateway may be using it")
    shards = [health for key, health in listed.items() if without_shard(key) == name]
    if not shards:
        return Finding(part, CheckResult.SKIP, "the running gateway was started without it")
    for health in shards:
        if health["error"] or not health["up"]:
            return Finding(part, CheckResult.FAIL, health["error"] or "it is down")
    return Finding(part, CheckResult.OK, "it is up in the running gateway")


def without_shard(name: str) -> str:
    return name.partition("#")[0]
