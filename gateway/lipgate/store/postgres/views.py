"""Views with a geometry column, where PostGIS is installed.

A view is replaced and never dropped, which keeps its grants. So add columns only at the end.
"""

import hashlib
import logging

import psycopg

from .connecting import SCHEMA, Database
from .connection import failure

log = logging.getLogger(__name__)

_LOCK = int.from_bytes(b"LIPgview")
_POSTGIS = "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'"
_COMMENT = "SELECT obj_description(to_regclass(%s), 'pg_class')"

# `time` is worded as the index journal_track has it.
_FIX = """
    {postgis}.ST_SetSRID({postgis}.ST_MakePoint(fix.longitude, fix.latitude), 4326)
        ::{postgis}.geometry(Point, 4326) AS geom,
    to_timestamp(fix.fix_ms / 1000::float8) AS time,
    fix.accuracy_m, fix.altitude_m, fix.speed_kmh, fix.heading_deg, fix.reason, fix.emergency
"""
_VIEWS = {
    "latest_positions": f"""
        SELECT id, radio, name, seq, {_FIX},
            presence, to_timestamp(heard_ms / 1000::float8) AS last_heard, in_emergency,
            groups, zones, unit_status, unit_status_name,
            to_timestamp(unit_status_ms / 1000::float8) AS unit_status_time,
            to_timestamp(no_fix_ms / 1000::float8) AS no_fix_since
        FROM radios AS fix WHERE longitude IS NOT NULL
    """,
    "position_history": f"""
        SELECT fix.seq, radio, radios.name, {_FIX},
            to_timestamp(received_ms / 1000::float8) AS received_at, link
        FROM journal AS fix LEFT JOIN radios USING (radio)
        WHERE fix.fix_ms IS NOT NULL AND fix.longitude IS NOT NULL
    """,
}


def create_views(database: Database) -> None:
    """The gateway does not need them, so a failure is only logged."""
    for name, query in _VIEWS.items():
        try:
            with database.transaction():
                _create(database, f"{SCHEMA}.{name}", query)
        except psycopg.Error as error:
            log.warning("Cannot make the view %s until the next start: %s", name, failure(error))


def _create(database: Database, view: str, query: str) -> None:
    postgis = database.execute(_POSTGIS).fetchone()
    ((has_lock,),) = database.execute("SELECT pg_try_advisory_xact_lock(%s)", [_LOCK])
    if not postgis or not has_lock:
        return
    # Replacing a view waits for its readers, so one that is up to date is left alone.
    stamp = f"Made by lipgate ({hashlib.sha256(query.encode()).hexdigest()[:8]})"
    if database.execute(_COMMENT, [view]).fetchone() != (stamp,):
        database.execute(
            "SET LOCAL lock_timeout = '500ms';"
            f"CREATE OR REPLACE VIEW {view} AS {query.format(postgis=postgis[0])};"
            f"COMMENT ON VIEW {view} IS '{stamp}'"
        )
