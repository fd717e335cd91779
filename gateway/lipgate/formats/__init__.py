"""The model as documents. Pure functions."""

from .batches import Batch, BatchFormat, write_batches
from .documents import (
    event_document,
    notice_document,
    problem,
    read_request,
    state_document,
    to_json,
)
from .geojson import feature
from .pei import PeiReader
from .single import PositionFormat, write_position
from .text import read_hex

__all__ = [
    "Batch",
    "BatchFormat",
    "PeiReader",
    "PositionFormat",
    "event_document",
    "feature",
    "notice_document",
    "problem",
    "read_hex",
    "read_request",
    "state_document",
    "to_json",
    "write_batches",
    "write_position",
]
