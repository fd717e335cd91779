"""What the long-running commands share: logging, and stopping on a signal."""

import asyncio
import logging
import signal
import time
from collections.abc import Coroutine
from enum import StrEnum
from typing import Any

from lipgate.plugin import PluginError
from lipgate.store import StoreError

from .output import fail


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def run_until_stopped(work: Coroutine[Any, Any, None], level: LogLevel = LogLevel.INFO) -> None:
    """SIGINT or SIGTERM cancels `work` once, so that a repeated one cannot spoil its clean-up."""
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(
        format="%(asctime)sZ %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S"
    )
    for package in ("lipgate", "lipgate_plugins"):
        logging.getLogger(package).setLevel(level.name)

    async def supervise() -> None:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: task.cancelling() or task.cancel()
            )
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    try:
        asyncio.run(supervise())
    except (PluginError, StoreError) as error:
        fail(error)
