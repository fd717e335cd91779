"""Has the installed release write a store, and notes what it answers and delivers from it."""

import json
import math
import shutil
import tempfile
import time
from pathlib import Path

from tests.support.postgres import ask

from .databases import FILE, create_postgres, dump, read_views, reopened
from .reading import deliveries, events, states
from .rig import Rig
from .scenario import SETTINGS, START_S, Scenario

# The gateway does not show the backlog of pushes, which take well under this to arrive.
_SETTLE_S = 5


def _reads(gateway):
    paths = ["/v1/radios", "/v1/journal", "/v1/rejects", "/v1/audit", "/v1/subscriptions"]
    paths += [f"/v1/radios/{each['radio']}/history" for each in gateway.get(paths[0])["radios"]]
    return {path: gateway.get(path) for path in paths}


def _manifest(rig, scenario):
    gateway = rig.gateway
    keys = [each["id"] for each in gateway.get("/v1/subscriptions")["subscriptions"]]
    last_seq = gateway.get("/v1/journal")["messages"][-1]["seq"]
    return {
        "settings": SETTINGS,
        "subscriptions": scenario.subscriptions,
        "req_id": scenario.req_id,
        "last_seq": last_seq,
        "answers": scenario.answers,
        "reads": _reads(gateway),
        "states": {key: states(gateway, key) for key in keys},
        "events": events(gateway, last_seq),
    }


def _lines(value, depth=0):
    """JSON with about one document on a line."""
    text = json.dumps(value, ensure_ascii=False)
    if len(text) < 1000 or not isinstance(value, dict | list):
        return text
    if isinstance(value, dict):
        items = [f"{json.dumps(key)}: {_lines(each, depth + 1)}" for key, each in value.items()]
    else:
        items = [json.dumps(each, ensure_ascii=False) for each in value]
    indent = "\n" + " " * depth
    return f"{text[0]}{indent} " + f",{indent} ".join(items) + f"{indent}{text[-1]}"


def _write_store(release, folder, server):
    database = create_postgres(server) if server else FILE
    if server:
        ask(database, "CREATE EXTENSION postgis")
    with Rig(folder, SETTINGS, database) as rig:
        rig.start(START_S)
        scenario = Scenario(rig)
        scenario.play()
        manifest = _manifest(rig, scenario)
    manifest["stopped_at"] = math.ceil(rig.now_s()) + 1
    if server:
        manifest["views"] = read_views(database)
        (release / "postgresql.sql").write_text(dump(database), encoding="utf-8")
    else:
        assert not (folder / f"{FILE}-wal").exists()
        shutil.copyfile(folder / FILE, release / "sqlite.db")
    return manifest


def record(release, server):
    """Without a server, the store is SQLite."""
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        manifest = _write_store(release, Path(first), server)
        with reopened(release, Path(second), server, manifest) as rig:
            rig.gateway.drain()
            time.sleep(_SETTLE_S)
            manifest["backlog"] = deliveries(rig)
    name = "postgresql.json" if server else "sqlite.json"
    (release / name).write_text(_lines(manifest) + "\n", encoding="utf-8")
