from collections import Counter
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.brokers import Mosquitto, Subscriber
from tests.support.gateways import GatewayProcess, GatewayThread
from tests.support.outside import SHARED, missed_schemas
from tests.support.postgres import Postgres, defaults
from tests.support.radios import Air
from tests.support.receivers import Receiver
from tests.support.simulation import ServedSimulation, Simulation
from tests.support.virtual import World

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

# `make test-slow` runs these folders, files and tests, so that `make test` takes under 6 minutes.
SLOW = (
    "cli/test_demo.py",
    "cli/test_events.py",
    "cli/test_fleet.py",
    "cli/test_send.py",
    "cli/test_terminal_safety.py",
    "cli/test_traffic_commands.py",
    "cli/test_zones.py",
    "cluster/",
    "console/",
    "control_room/test_reload.py",
    "control_room/test_samples.py",
    "faults/",
    "gis/test_gdal_round_trip.py",
    "gis/test_qgis_layer.py",
    "guides/",
    "limits/test_connections.py",
    "mlp/test_bad_input.py::test_a_damaged_request_never_gets_a_system_failure",
    "operations/",
    "outputs/test_held_radios.py",
    "plugins/test_tutorial.py",
    "portability/test_windows.py",
    "storage/test_full_disk.py",
    "system/test_dependencies.py",
    "system/test_installed.py",
    "system/test_mqtt_connection.py",
    "tetraflex/test_cluster.py",
    "tetraflex/test_exactly_once.py",
    "tracking/test_convergence.py",
    "tracking/test_polling.py",
)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail on a skip or a missing schema")
    meaning = "with postgresql, the tests that start a gateway run on that store, and no others"
    parser.addoption("--store", choices=["sqlite", "postgresql"], default="sqlite", help=meaning)


def pytest_itemcollected(item):
    if item.nodeid.removeprefix("tests/").startswith(SLOW):
        item.add_marker("slow")


def pytest_collection_modifyitems(config, items):
    def has_any_store(item):
        starts_gateway = {"start", "spawn", "create"} & set(item.fixturenames)
        return starts_gateway and not any(map(item.get_closest_marker, ("sqlite", "postgresql")))

    if config.getoption("--store") == "postgresql":
        config.hook.pytest_deselected(items=[item for item in items if not has_any_store(item)])
        items[:] = filter(has_any_store, items)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item, call):
    # A report's properties travel from the worker that ran the test to the process that sums up.
    if call.when == "call":
        item.user_properties += [("unvalidated", entry) for entry in missed_schemas]
        missed_schemas.clear()


def unvalidated(reporter):
    """The number of passed tests that went without each official schema."""
    passed = reporter.stats.get("passed", [])
    return Counter(
        entry
        for report in passed
        for name, entry in report.user_properties
        if name == "unvalidated"
    )


def pytest_terminal_summary(terminalreporter):
    if missed := unvalidated(terminalreporter):
        terminalreporter.section("output not validated, because ../shared/schemas is absent")
        for entry, count in sorted(missed.items()):
            terminalreporter.line(f"{entry}: {count} of the tests passed without this schema")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    incomplete = reporter.stats.get("skipped") or unvalidated(reporter)
    if session.config.getoption("--no-skips") and incomplete:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "samples").is_dir():
        pytest.skip("needs ../shared, with the real captures")
    return SHARED


@pytest.fixture(scope="session")
def postgres():
    """One server for the whole run. A test that stops it needs its own."""
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    url = postgres.create()
    yield url
    postgres.drop(url)


@pytest.fixture
def stack(request):
    with ExitStack() as stack:
        if request.config.getoption("--store") == "postgresql":
            defaults.server = request.getfixturevalue("postgres")
            stack.callback(defaults.clear)
        yield stack


@pytest.fixture
def start(stack, tmp_path):
    """Starts a gateway in this process."""
    return lambda **sections: stack.enter_context(GatewayThread(tmp_path, **sections))


@pytest.fixture
def spawn(stack, tmp_path):
    """Starts `lipgate run`."""
    return lambda **sections: stack.enter_context(GatewayProcess(tmp_path, **sections))


@pytest.fixture
def gateway(start):
    return start()


@pytest.fixture
def connect(stack):
    return lambda gateway, **options: stack.enter_context(Air(gateway.udp, **options))


@pytest.fixture
def air(connect, gateway):
    return connect(gateway)


@pytest.fixture
def mosquitto(stack):
    return lambda *lines, **options: stack.enter_context(Mosquitto(*lines, **options))


@pytest.fixture
def broker(mosquitto):
    return mosquitto()


@pytest.fixture
def subscribe(stack):
    return lambda port, *topics, **options: stack.enter_context(Subscriber(port, topics, **options))


@pytest.fixture
def create(stack, tmp_path):
    """Starts a gateway among simulated radios, in virtual time."""
    return lambda **sections: stack.enter_context(World(tmp_path, **sections))


@pytest.fixture
def world(create):
    return create()


@pytest.fixture
def simulate(stack):
    """Starts simulated radios on a socket."""
    return lambda gateway: stack.enter_context(Simulation(gateway))


@pytest.fixture
def over(stack, start, simulate):
    """Starts a gateway and simulated radios, joined by one of `simulation.LINKS` named "swmi"."""

    def both(kind, link=None, **sections):
        if kind == "udp":
            gateway = start(link=link, **sections)
            return gateway, simulate(gateway)
        simulation = stack.enter_context(ServedSimulation(kind))
        gateway = start(links=[simulation.link | (link or {})], **sections)
        simulation.attach(gateway)
        return gateway, simulation

    return both


@pytest.fixture
def receive(stack):
    return lambda *arguments: stack.enter_context(Receiver(*arguments))
