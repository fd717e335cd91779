"""Keeping the stored ids in step with the home network.

An id names its network unless that is home. So after a change of `mcc` or `mnc`, a stored id can be
one that no report and no request leads to any more. Such ids are changed before the gateway starts.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import cache, partial

import orjson

from lipgate.core.access import ON_AIR
from lipgate.core.clock import from_ms
from lipgate.core.directory import Directory
from lipgate.core.settings import GatewaySettings
from lipgate.core.zones import catalogue
from lipgate.core.zones.zone_set import StoredZone
from lipgate.model.ids import Network, identity, radio_id
from lipgate.plugin.pacing import paced
from lipgate.store import Cursor, Renaming, SharedStore, Store, StoreError

from .radio import Radio

log = logging.getLogger(__name__)

NewId = Callable[[str], str]

_RECORD = ("home", "network")
_NO_HOME = "none"
_LOCK, _POLL_S = "home network", 0.1


def _spelled(network: Network | None) -> str:
    return "{}-{}".format(*network) if network else _NO_HOME


def _new_id(old: str, home: Network | None, former: Network | None) -> str:
    """A plain SSI moves to `former`, if that is given. What is no TETRA address stays as it is."""
    if (found := identity(old)) is None:
        return old
    return radio_id(f"{_spelled(former)}-{old}" if former and not found.network else old, home)


async def adopt_home(store: Store, settings: GatewaySettings, directory: Directory) -> None:
    """Change the stored ids to those of the configured home network, all or none."""
    home, spelled = settings.home, _spelled(settings.home)
    if await _recorded(store) == spelled and all(
        _new_id(radio, home, None) == radio for radio in await store.visitors()
    ):
        return
    async with _one_node_at_a_time(store):
        recorded, former = await _recorded(store), settings.former_home
        # The record makes sure that plain ids move only once. The first release wrote none.
        if recorded not in (None, _spelled(former)):
            former = None
        new_id = cache(partial(_new_id, home=home, former=former))
        radios, states = await _merged_states(store, new_id, directory)
        records = await _renamed_records(store, new_id)
        if (radios or records) and isinstance(store, SharedStore) and store.cluster.others:
            raise StoreError(
                "gateway.mcc and gateway.mnc change the ids of stored radios, which other nodes "
                "are using; stop every node, and start them with the same values"
            )
        cursors = await _level_shards(store) if radios else {}
        records[_RECORD] = spelled.encode()
        packed = [(state, state.pack()) async for state in paced(states)]
        await store.rename(Renaming(new_id, former is None, radios, packed, records, cursors))
    if radios:
        log.warning("The home network is %s, so %d radios have a new id", spelled, len(radios))
    if home and not former and recorded not in (None, _NO_HOME, spelled):
        log.warning("Stored plain SSIs now count as radios of %s, not of %s", spelled, recorded)


async def _recorded(store: Store) -> str | None:
    saved = await store.record(*_RECORD, now_ms=0)
    return saved.decode() if saved else None


@asynccontextmanager
async def _one_node_at_a_time(store: Store) -> AsyncIterator[None]:
    if not isinstance(store, SharedStore):
        yield
        return
    while not await store.cluster.lock(_LOCK):  # noqa: ASYNC110
        await asyncio.sleep(_POLL_S)
    try:
        yield
    finally:
        await store.cluster.unlock(_LOCK)


async def _merged_states(
    store: Store, new_id: NewId, directory: Directory
) -> tuple[list[str], list[Radio]]:
    """The ids that change, and the state of each id that they change to."""
    saved = dict(await store.radios())
    moved = [radio async for radio in paced(saved) if new_id(radio) != radio]
    targets, states = set(map(new_id, moved)), dict[str, Radio]()
    async for old, packed in paced(saved.items()):
        if (radio := new_id(old)) in targets:
            state = Radio.unpack(radio, packed, directory.name(radio))
            states[radio] = _merge(states[radio], state) if radio in states else state
    return moved, list(states.values())


def _merge(first: Radio, second: Radio) -> Radio:
    """The state that was heard last, with the latest fix and the oldest raised emergency."""
    older, newer = sorted((first, second), key=lambda each: (not each.absence, each.last_heard))
    fixed = max(newer, older, key=lambda each: each.fix_row.seq if each.fix_row else 0)
    raised = min(
        newer, older, key=lambda each: (not each.emergency, each.emergency_since or each.last_heard)
    )
    stated = max(newer, older, key=lambda each: each.unit_status_time or from_ms(0))
    return replace(
        newer,
        unit_status=stated.unit_status,
        unit_status_name=stated.unit_status_name,
        unit_status_time=stated.unit_status_time,
        zones=fixed.zones,
        dwelling=fixed.dwelling,
        alarmed_ms=raised.alarmed_ms,
        emergency_acknowledged_by=raised.emergency_acknowledged_by,
        emergency_acknowledged_at=raised.emergency_acknowledged_at,
        seq=max(older.seq, newer.seq),
        position=fixed.position,
        fix_row=fixed.fix_row,
        unconfirmed=fixed.unconfirmed,
        emergency_since=raised.emergency_since,
        initial_row=raised.initial_row,
        match_states={**older.match_states, **newer.match_states},
    )


async def _renamed_records(store: Store, new_id: NewId) -> dict[tuple[str, str], bytes | None]:
    changed: dict[tuple[str, str], bytes | None] = {}
    async for key, packed in paced(await store.records("subscription")):
        if renamed := _renamed_subscription(packed, new_id):
            changed["subscription", key] = renamed
    async for key, packed in paced(await store.records("delivery")):
        if renamed := _renamed_delivery(packed, new_id):
            changed["delivery", key] = renamed
    async for key, packed in paced(await store.records(catalogue.RECORDS)):
        if (renamed := StoredZone(key, packed).with_radios_renamed(new_id)) != packed:
            changed[catalogue.RECORDS, key] = renamed
    # Of two plans for one radio, the later one has what the radio holds now.
    plans = dict(await store.records("plan"))
    moved = [radio async for radio in paced(plans) if new_id(radio) != radio]
    changed |= {("plan", radio): None for radio in moved}
    targets = set(map(new_id, moved))
    involved = [radio for radio in plans if new_id(radio) in targets]
    for radio in sorted(involved, key=lambda radio: orjson.loads(plans[radio])["since"]):
        changed["plan", new_id(radio)] = plans[radio]
    return changed


def _renamed_subscription(packed: bytes, new_id: NewId) -> bytes | None:
    """Return `None` if it names no radio whose id changes."""
    saved = orjson.loads(packed)
    request, client = orjson.loads(saved["request"]), saved["client"]
    if saved["on_air"]:
        saved["client"] = ON_AIR + new_id(client.removeprefix(ON_AIR))
    if saved["client"] == client and all(new_id(each) == each for each in request["radios"]):
        return None
    request["radios"] = list(dict.fromkeys(map(new_id, request["radios"])))
    saved["request"] = orjson.dumps(request).decode()
    if push := saved["push"]:
        push["msids"] = {new_id(radio): msid for radio, msid in push["msids"].items()}
    return orjson.dumps(saved)


def _renamed_delivery(packed: bytes, new_id: NewId) -> bytes | None:
    """Held radios are let go. The cursor is before their entries, so that costs only duplicates."""
    saved = orjson.loads(packed)
    refused = saved["refused"]
    runs = [*refused["runs"], *refused["resending"]]
    named = [*saved["held"], *refused["emergencies"], *(run[0] for run in runs)]
    if all(new_id(radio) == radio for radio in named):
        return None
    for run in runs:
        run[0] = new_id(run[0])
    refused["emergencies"] = {new_id(radio): it for radio, it in refused["emergencies"].items()}
    return orjson.dumps({"passed": (0, 0), "held": {}, "refused": refused})


async def _level_shards(store: Store) -> dict[str, Cursor]:
    """A new id can belong to another shard, which must not have passed the radio's backlog."""
    outputs: dict[str, dict[str, Cursor]] = defaultdict(dict)
    for name, cursor in (await store.cursors()).items():
        outputs[name.partition("#")[0]][name] = cursor
    return {
        name: Cursor(*map(min, zip(*shards.values(), strict=True)))
        for shards in outputs.values()
        for name in shards
    }
