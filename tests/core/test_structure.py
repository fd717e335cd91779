"""The claims of docs/contributing/architecture.md that import-linter cannot check."""

import asyncio
import re
import sys
from pathlib import Path

import pytest

from lipgate import core
from lipgate.core.downlink.airtime import Priority
from tests.support.basics import eventually
from tests.support.radios import short

CORE = Path(core.__file__).parent
PAGE = (Path(__file__).parents[2] / "docs/contributing/architecture.md").read_text()


def files_named(text):
    return set(re.findall(r"`(?!tests/)([a-z_/]+\.py)`", text))


class CalledFiles(set):
    """As a profile function, it collects the files of the core in which a function is called."""

    def __call__(self, frame, event, _):
        if event == "call" and (name := frame.f_code.co_filename).startswith(str(CORE)):
            self.add(Path(name).relative_to(CORE).as_posix())


def test_every_file_that_the_page_names_exists_and_every_folder_is_named():
    assert [name for name in files_named(PAGE) if not (CORE / name).exists()] == []
    folders = {path.parent.name for path in CORE.glob("*/__init__.py")}
    assert [name for name in folders if f"`{name}/`" not in PAGE] == []


@pytest.mark.sqlite
def test_a_report_passes_through_the_files_that_the_page_names(world):
    world.hear(1001, short())
    # Periodic tasks run at multiples of half a second, so none runs while the report is traced.
    world.wait(0.6 - world.now % 0.5)
    sys.setprofile(called := CalledFiles())
    try:
        world.hear(1001, short())
    finally:
        sys.setprofile(None)
    assert len(world.updates) == 2
    assert called == files_named(PAGE.split("## One report")[1].split("\n## ")[0])


@pytest.mark.sqlite
def test_a_single_node_runs_no_code_of_the_cluster(create):
    sys.setprofile(called := CalledFiles())
    try:
        world = create()
        world.radio(1001)
        world.subscribe(every_s=60)
        world.wait(40)
        world.stop()
    finally:
        sys.setprofile(None)
    assert "triggers/programmer.py" in called
    assert [name for name in called if name.startswith("cluster/")] == []


def test_the_downlink_carries_bytes_that_are_not_lip(gateway, air):
    air.send(1001, short())
    eventually(lambda: gateway.core.fleet.get("1001"))
    loop = gateway.core.tasks.crashed.get_loop()

    async def send():
        downlink, deadline = gateway.core.api.monitor.links.downlink, loop.time() + 5
        await downlink.send("1001", b"\x02\x01Hi", Priority.INTERACTIVE, "app", deadline).sent()

    asyncio.run_coroutine_threadsafe(send(), loop).result()
    assert air.receive() == {"from": 9001, "to": 1001, "bits": 32, "data": "02014869"}
