"""The steps of docs/reference/cluster.md, as they are written there."""

import re
import subprocess
import tomllib

import yaml

from tests.operations.tools import DEPLOY
from tests.support.basics import ROOT
from tests.support.gateways import GatewayThread
from tests.support.outputs import Recorder
from tests.support.postgres import ask, program
from tests.support.radios import HERE, THERE, Air, short


def test_setting_up_backing_up_and_restoring(postgres, postgres_url, tmp_path):
    manual = (ROOT / "docs/reference/cluster.md").read_text()
    setting_up, restoring = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    for statement in setting_up.replace("lipgate", "manual").splitlines():
        ask(postgres.url("postgres"), statement)
    url, recorder = postgres.url("manual").replace("lipgate@", "manual@"), Recorder()

    def report(database, at):
        sections = {"gateway": {"database": database}, "extra_outputs": [recorder.plugin]}
        with GatewayThread(tmp_path, **sections) as gateway, Air(gateway.udp) as air:
            air.send(1001, short(at))
            gateway.settle(1)
            gateway.drain()
            return gateway.get("/v1/radios/1001/history")["features"]

    report(url, HERE)
    dump = subprocess.check_output([program("pg_dump"), "--schema=lipgate", url])
    command = [program("psql"), "--quiet", "--set=ON_ERROR_STOP=1", postgres_url]
    subprocess.run(command, input=dump, check=True, capture_output=True)
    ask(postgres_url, restoring)
    assert [each["geometry"]["coordinates"] for each in report(postgres_url, THERE)] == [
        HERE,
        THERE,
    ]
    first, second = (each.seq for each in recorder.updates)
    assert first == 1 and second > 1_000_000_001


def test_the_compose_files_nodes_differ_from_the_single_gateway_only_in_their_database():
    single, shared = (
        tomllib.loads((DEPLOY / name / "lipgate.toml").read_text())
        for name in ("container", "cluster")
    )
    services = yaml.safe_load((DEPLOY / "cluster/compose.yaml").read_text())["services"]
    user = services["postgres"]["environment"]["POSTGRES_USER"]
    single["gateway"]["database"] = f"postgresql://{user}@postgres/{user}"
    assert shared == single
    a, b = services["a"], services["b"]
    assert {key for key in a if a[key] != b[key]} == {"hostname", "ports"}
