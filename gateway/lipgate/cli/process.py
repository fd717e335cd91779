"""What the long-running commands share: logging, and stopping on a signal."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from lipgate.plugin import PluginError, host
from lipgate.store import StoreError

from .logs import LogFormat, LogLevel, start_logging
from .output import fail


def run_until_stopped(work: Coroutine[Any, Any, None], level: LogLevel = LogLevel.INFO) -> None:
    """Run `work` with a text log. A plugin or store error ends the command with its message."""
    start_logging(level, LogFormat.TEXT)
    try:
        run_until_signal(work)
    except (PluginError, StoreError) as error:
        fail(error)


def run_until_signal(work: Coroutine[Any, Any, None]) -> None:
    """SIGINT or SIGTERM cancels `work` once, so that a repeated one cannot spoil its clean-up."""

    async def supervise() -> None:
        task = asyncio.create_task(work)
        host.on_stop_signal(lambda: task.cancelling() or task.cancel())
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    host.run(supervise())
