"""Running `lipgate check`."""

import asyncio
import copy

from lipgate.cli.check import check_all
from lipgate.cli.config import build_config
from tests.support.gateways import GatewayProcess, lipgate


def check(gateway, *options, **how):
    """The exit status, and each part's mark and line, for the settings of any test gateway."""
    twin = GatewayProcess(gateway.folder)
    twin.document = gateway.document
    twin.write_config()
    finished = lipgate("check", "--config", twin.config, *options, **how)
    lines = [line.split(maxsplit=1) for line in finished.stdout.splitlines()]
    assert finished.stderr == ""
    return finished.returncode, {text.partition(": ")[0]: (mark, text) for mark, text in lines}


def check_here(gateway, token=None):
    """The same in this process, which is quicker."""
    config = build_config(copy.deepcopy(gateway.document), gateway.folder)
    findings = asyncio.run(check_all(config, 20, token))
    found = {part: (mark, f"{part}: {text}") for part, mark, text in findings}
    return int("FAIL" in marks(found).values()), found


def marks(found):
    return {part: mark for part, (mark, _) in found.items()}
