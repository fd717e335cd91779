import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.basics import ROOT

DEPLOY = ROOT / "deploy"


def tool(name, *arguments, **options):
    """Run a tool, assert that it succeeds, and return its output."""
    program = shutil.which(name) or pytest.skip(f"needs {name}")
    done = subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, timeout=60, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def scrape(gateway):
    """Each value, under `name` or `name:LABEL:...`, with the labels in their names' order."""
    return {
        ":".join([name.removeprefix("lipgate_"), *(labels[k] for k in sorted(labels))]): value
        for family in text_string_to_metric_families(gateway.get("/metrics").decode())
        for name, labels, value, *_ in family.samples
    }
