"""The faults. Each happens under traffic, checks that it took effect, and is then undone."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager
from datetime import datetime

from tests.support.gateways import LIPGATE, GatewayProcess, lipgate

from .rig import QUIET_RADIO
from .traffic import RADIOS


@contextmanager
def _dead_broker(rig):
    rig.broker.kill()
    yield "broker"
    rig.broker.start()


@contextmanager
def _frozen_broker(rig):
    rig.broker.process.send_signal(signal.SIGSTOP)
    yield "broker"
    rig.broker.process.send_signal(signal.SIGCONT)


@contextmanager
def _hanging_receiver(rig):
    rig.webhook_delay_s = None
    yield "webhook"
    rig.webhook_delay_s = 0


@contextmanager
def _raising_plugin(rig):
    (rig.folder / "broken").touch()
    yield "plugin"
    (rig.folder / "broken").unlink()


def _endure(rig, outage):
    with outage(rig) as output:
        rig.await_outage(output)
        rig.await_acknowledgements()


def _kill(rig, chance):
    time.sleep(chance.uniform(0, 0.5))
    assert rig.gateway.stop(signal.SIGKILL) == -signal.SIGKILL, "it had ended by itself"


def _terminate(rig):
    began = time.monotonic()
    assert rig.gateway.stop() == 0
    rig.stops_s.append(time.monotonic() - began)


def kill(rig, chance):
    _kill(rig, chance)
    rig.gateway.start()


def kill_with_backlog(rig, chance):
    with chance.choice([_dead_broker, _frozen_broker, _hanging_receiver, _raising_plugin])(rig):
        rig.await_acknowledgements()
        _kill(rig, chance)
    rig.gateway.start()


def kill_again_while_starting(rig, chance):
    _kill(rig, chance)
    command = [LIPGATE, "run", "--config", rig.gateway.config]
    with (rig.folder / "log").open("a") as log:
        rig.gateway.process = subprocess.Popen(
            command, stderr=log, cwd=rig.folder, env=os.environ | rig.environment
        )
    time.sleep(chance.uniform(0.2, 1))
    kill(rig, chance)


def broker_killed(rig, _):
    _endure(rig, _dead_broker)


def broker_frozen(rig, _):
    _endure(rig, _frozen_broker)


def broker_forgets(rig, _):
    with _dead_broker(rig):
        (rig.broker.folder / "mosquitto.db").unlink(missing_ok=True)
    rig.await_retained([QUIET_RADIO])


def cut_before_puback(rig, _):
    rig.proxy.cutting.set()
    rig.wait(lambda: not rig.proxy.cutting.is_set(), lambda: "no PUBACK came")


def receiver_hangs(rig, _):
    _endure(rig, _hanging_receiver)


def plugin_raises(rig, _):
    _endure(rig, _raising_plugin)


def one_radio_fails(rig, chance):
    """It lasts through other faults, and none of them may make it hold up the other radios."""
    others = [each for each in OTHERS if each is not one_radio_fails]
    with rig.failing_for(chance.choice(RADIOS)):
        rig.await_other_radios()
        for fault in (kill, kill_with_backlog, *chance.sample(others, 3)):
            fault(rig, chance)
            rig.await_other_radios()


def clock_steps(rig, chance):
    """Set the clock ahead, then behind, then to the true time."""
    for shift_s in (chance.randint(3600, 172_800), -chance.randint(3600, 172_800), 0):
        rig.shift_clock(shift_s)
        rig.await_acknowledgements()
        rig.settle()
        stamp = rig.ledger.newest[RADIOS[0]]["properties"]["received_at"]
        off_s = datetime.fromisoformat(stamp).timestamp() - time.time() - shift_s
        assert abs(off_s) < 1800, "the gateway's clock did not move"


def second_gateway(rig, _):
    """The second gateway has its own ports, so that only the database lock can stop it."""
    folder = rig.folder / "second"
    folder.mkdir(exist_ok=True)
    second = GatewayProcess(folder, gateway={"database": str(rig.folder / "lip.db")})
    second.write_config()
    ended = lipgate("run", "--config", second.config)
    assert ended.returncode and "another gateway" in " ".join(ended.stderr.split()), ended


def sigterm(rig, _):
    """The receiver is slow, so there is something to drain."""
    rig.webhook_delay_s = 0.2
    rig.await_acknowledgements()
    _terminate(rig)
    assert not rig.missing(), f"not drained: {rig.missing()[:10]}"
    rig.webhook_delay_s = 0
    rig.gateway.start()


def sigterm_while_stuck(rig, _):
    with _frozen_broker(rig), _hanging_receiver(rig):
        rig.await_acknowledgements()
        _terminate(rig)
    rig.gateway.start()


KILLS = [kill, kill_with_backlog, kill_again_while_starting]
OTHERS = [
    broker_killed,
    broker_frozen,
    broker_forgets,
    cut_before_puback,
    receiver_hangs,
    plugin_raises,
    one_radio_fails,
    clock_steps,
    second_gateway,
    sigterm,
    sigterm_while_stuck,
]
