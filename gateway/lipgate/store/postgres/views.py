"""Views with a geometry column, where PostGIS is installed."""

from .connection import Database


def offer_views(database: Database) -> None:
    pass
