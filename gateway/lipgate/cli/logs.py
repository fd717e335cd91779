"""Logging to standard error. Each record is one line, so quoted text cannot forge a record."""

import json
import logging
from datetime import UTC, datetime
from enum import StrEnum


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if not text.isprintable():
            text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
        time = datetime.fromtimestamp(record.created, UTC)
        return f"{time:%Y-%m-%dT%H:%M:%S}Z {record.levelname} {text}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        document = {
            "time": time.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            document["exception"] = self.formatException(record.exc_info)
        # ASCII only: some readers end a line at U+2028, and a lone surrogate is not UTF-8.
        return json.dumps(document)


def start_logging(level: LogLevel, style: LogFormat) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if style is LogFormat.JSON else _Text())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    for package in ("lipgate", "lipgate_plugins"):
        logging.getLogger(package).setLevel(level.name)
