"""The PostGIS views, as SQL and GDAL see them."""

import json
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from lipgate.store import PostgresUrl
from lipgate.store.postgres.store import prepare
from tests.control_room.helpers import FMS, ON_SCENE, directory, fields, zone
from tests.support.postgres import ask
from tests.support.radios import HERE, THERE, long, short

pytestmark = pytest.mark.postgresql

VIEWS = ["latest_positions", "position_history"]
EMERGENCY = 2  # reason for sending


@pytest.fixture
def url(postgres_url):
    if not ask(postgres_url, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"):
        pytest.skip("needs PostGIS")
    ask(postgres_url, "CREATE EXTENSION postgis")
    return postgres_url


@pytest.fixture
def role(url):
    """A new role's name and URL."""
    name = f"user_{url.rpartition('/')[2]}"
    ask(url, f"CREATE ROLE {name} LOGIN")
    return name, url.replace("lipgate@", f"{name}@")


def begin(url):
    """What a node does to the database as it starts."""
    prepare(PostgresUrl(url))


def views(url):
    sql = "SELECT viewname FROM pg_views WHERE schemaname = 'lipgate' ORDER BY 1"
    return [name for (name,) in ask(url, sql)]


def outdate(url):
    ask(url, ";".join(f"COMMENT ON VIEW lipgate.{view} IS 'older'" for view in VIEWS))


def gdal(program, *arguments):
    command = [shutil.which(program) or pytest.skip(f"needs GDAL ({program})"), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def features(url, view, *options):
    text = gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", f"PG:{url}", f"lipgate.{view}", *options)
    found = [
        {"at": f["geometry"]["coordinates"], **f["properties"]}
        for f in json.loads(text)["features"]
    ]
    return sorted(found, key=lambda each: each["seq"])


def test_gdal_reads_both_views_with_rights_on_them_alone(url, role, start, connect, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,name\n1001,Medic 1\n")
    gateway = start(gateway={"database": url}, directory={"file": "radios.csv"})
    name, reader = role
    ask(url, f"GRANT USAGE ON SCHEMA lipgate TO {name}")
    ask(url, f"GRANT SELECT ON lipgate.latest_positions, lipgate.position_history TO {name}")
    outdate(url)
    gateway.restart()
    air, then = connect(gateway), datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)
    air.send(1001, long(THERE, time=then))
    air.send(1001, short(HERE))
    air.send(1002, long(THERE, reason=EMERGENCY))
    air.send(1003, long(None))
    gateway.settle(4)

    medic, caller = features(reader, "latest_positions")
    sent = {"at": HERE, "radio": "1001", "name": "Medic 1", "seq": 2, "reason": "max_interval"}
    sent |= {"accuracy_m": 20, "altitude_m": None, "heading_deg": 157.5, "emergency": False}
    assert medic.items() >= (sent | {"presence": "online", "in_emergency": False}).items()
    assert medic["speed_kmh"] == pytest.approx(40.6, abs=0.05)
    assert (caller["at"], caller["emergency"], caller["in_emergency"]) == (THERE, True, True)
    assert medic["id"] != caller["id"]

    first, second, third = features(reader, "position_history")
    assert (first["at"], datetime.fromisoformat(first["time"])) == (THERE, then)
    assert second.items() >= (sent | {"link": "swmi", "time": second["received_at"]}).items()
    assert third["radio"] == "1002"
    assert features(reader, "position_history", "-spat", "11", "44", "12", "46") == [second]

    listing = gdal("ogrinfo", "-ro", "-so", "-al", f"PG:{reader}")
    for line in ("Layer name: ", "Geometry: Point", 'ID["EPSG",4326]', "\ntime: DateTime"):
        assert listing.count(line) == 2, listing
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        ask(reader, "SELECT FROM lipgate.journal")


def test_the_views_follow_a_clearing_and_an_erasure(url, start, connect):
    gateway = start(gateway={"database": url})
    air = connect(gateway)
    air.send(1001, short(reason=EMERGENCY))
    air.send(1002, short())
    gateway.settle(2)
    ((key,),) = ask(url, "SELECT id FROM lipgate.latest_positions WHERE radio = '1001'")
    assert gateway.call("DELETE", "/v1/radios/1001/emergency").status == 200
    assert gateway.call("DELETE", "/v1/radios/1002/history").status == 200
    latest = ask(url, "SELECT id, emergency, in_emergency FROM lipgate.latest_positions")
    assert latest == [(key, True, False)]
    assert ask(url, "SELECT radio FROM lipgate.position_history") == [("1001",)]


def test_without_postgis_there_are_no_views_and_no_complaint(postgres_url, caplog):
    begin(postgres_url)
    assert (views(postgres_url), caplog.messages) == ([], [])


def test_postgis_may_come_later_and_in_any_schema(url):
    ask(url, "DROP EXTENSION postgis")
    begin(url)
    ask(url, 'CREATE SCHEMA "Our 100% GIS"; CREATE EXTENSION postgis SCHEMA "Our 100% GIS"')
    begin(url)
    sql = 'SELECT f_table_name, f_geometry_column, type, srid FROM "Our 100% GIS".geometry_columns'
    assert sorted(ask(url, sql)) == [(view, "geom", "POINT", 4326) for view in VIEWS]


def test_nodes_that_start_together_do_not_collide(url, caplog):
    together = threading.Barrier(6)

    def node(_):
        together.wait()
        begin(url)

    with ThreadPoolExecutor(together.parties) as pool:
        list(pool.map(node, range(together.parties)))
    assert (views(url), caplog.messages) == (VIEWS, [])


def test_a_start_does_not_wait_for_a_long_read(url, caplog):
    begin(url)
    with psycopg.connect(url) as reader:
        reader.execute("SELECT FROM lipgate.latest_positions, lipgate.position_history")
        begin(url)
        assert not caplog.messages
        outdate(url)
        begin(url)
        assert caplog.text.count("lock timeout") == 2


def test_a_view_that_cannot_be_made_is_only_logged(url, role, start, caplog):
    name, limited = role
    ask(url, f"CREATE SCHEMA lipgate AUTHORIZATION {name}; REVOKE ALL ON SCHEMA public FROM PUBLIC")
    assert start(gateway={"database": limited}).get("/readyz")
    assert "Cannot make the view latest_positions" in caplog.text
    assert "permission denied for schema public" in caplog.text


def test_a_radios_time_span_is_found_in_the_index(url):
    begin(url)
    fill = """
        INSERT INTO lipgate.journal (seq, received_ms, radio, kind, data, flags, fix_ms, longitude)
        SELECT n, n, n % 20, 0, '', 0, 1772366400000 + n * 1001, 0 FROM generate_series(0, 20000) n;
        ANALYZE lipgate.journal
    """
    ask(url, fill)
    sql = (
        "SELECT seq FROM lipgate.position_history WHERE radio = '7' "
        "AND time BETWEEN '2026-03-01T12:00:07.007Z' AND '2026-03-01T12:00:47.047Z'"
    )
    assert sorted(ask(url, sql)) == [(7,), (27,), (47,)]
    (condition,) = [line for (line,) in ask(url, f"EXPLAIN {sql}") if "Index Cond" in line]
    assert "radio" in condition
    assert "to_timestamp" in condition


def test_the_latest_positions_have_the_status_groups_and_zones(url, start, connect, tmp_path):
    listed = directory(tmp_path, "1001,Engine 1,fire", "1002,Engine 2,")
    gateway = start(gateway={"database": url}, directory=listed, air=FMS)
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, status=ON_SCENE)
    air.send(1002, short())
    gateway.settle(3)
    gateway.call("PUT", "/v1/zones/yard", zone(HERE))
    gateway.call("DELETE", "/v1/radios/1002")
    found = fields(features(url, "latest_positions"), "groups", "zones", "unit_status_name")
    assert found == [("fire", "yard", "On scene")]
