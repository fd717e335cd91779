"""`lipgate check` offers a vendor's link all that a gateway would."""

import asyncio
from dataclasses import replace

from lipgate.cli.check import check_all
from lipgate.cli.config import build_config
from lipgate.plugin import Link, LinkSettings, Status
from tests.support.basics import free_port


def test_a_link_that_reads_a_log_is_checked_and_commits_nothing(tmp_path):
    steps = []

    class LogReader(Link):
        async def start(self):
            self.gateway.set_health(False)
            self.reading = asyncio.create_task(self.read())

        async def read(self):
            steps.append(await self.gateway.checkpoint())
            self.gateway.set_health(True, details={"rows": 1})
            await self.gateway.receive_batch([Status("1001", 0)], "1")
            steps.append("committed")

        async def stop(self):
            self.reading.cancel()

    document = {"gateway": {"ssi": 9001}, "http": {"listen": f"127.0.0.1:{free_port()}"}}
    links = [(LogReader, LinkSettings(name="log", type="acme"))]
    findings = asyncio.run(check_all(replace(build_config(document, tmp_path), links=links), 15))
    assert findings[-1] == ("link log", "ok", "acme, rows: 1")
    assert steps == [None]
