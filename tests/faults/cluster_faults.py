"""The faults of a cluster. Each happens under traffic, and returns once the cluster is healthy."""

import os
import signal
import time
from contextlib import closing, contextmanager, suppress

import psycopg

from .cluster_rig import holds
from .traffic import RADIOS


def _kill(node):
    assert node.stop(signal.SIGKILL) == -signal.SIGKILL, "it had ended by itself"


@contextmanager
def _killed(rig, node):
    _kill(node)
    yield
    node.start()


@contextmanager
def _frozen(rig, node):
    node.process.send_signal(signal.SIGSTOP)
    yield
    node.process.send_signal(signal.SIGCONT)


@contextmanager
def _cut_off(rig, node):
    node.relay.cut()
    yield
    assert not holds(node), "two nodes hold one lease"
    node.relay.restore()


@contextmanager
def _terminated(rig, node):
    began = time.monotonic()
    assert node.stop() == 0, node.log[-1000:]
    rig.stops_s.append(time.monotonic() - began)
    yield
    node.start()


def _fail_each_node(rig, chance, outage):
    for victim, survivor in rig.failover_pairs():
        time.sleep(chance.uniform(0, 0.5))
        began = time.monotonic()
        with outage(rig, victim):
            rig.await_takeover(survivor, outage.__name__.strip("_").replace("_", " "), began)
        rig.await_healthy()
        rig.await_acknowledgements()


def kill_each(rig, chance):
    _fail_each_node(rig, chance, _killed)


def freeze_each(rig, chance):
    _fail_each_node(rig, chance, _frozen)


def cut_off_each(rig, chance):
    _fail_each_node(rig, chance, _cut_off)


def sigterm_each(rig, chance):
    _fail_each_node(rig, chance, _terminated)


def kill_both(rig, chance):
    """The webhook hangs first, so that there is a backlog which only the database knows of."""
    rig.webhook_delay_s = None
    rig.await_acknowledgements()
    for node in rig.nodes:
        _kill(node)
    rig.webhook_delay_s = 0
    for node in chance.sample(rig.nodes, 2):
        node.start()
    rig.await_healthy()


def one_radio_fails(rig, chance):
    """It lasts through takeovers, and none of them may make it hold up the other radios."""
    with rig.failing_for(chance.choice(RADIOS)):
        rig.await_other_radios()
        for fault in (kill_each, kill_both, chance.choice([sigterm_each, database_crashes])):
            fault(rig, chance)
            rig.await_other_radios()


def _restart_database(rig, chance, how, fault):
    time.sleep(chance.uniform(0, 0.5))
    rig.postgres.stop(how)
    rig.await_silence()
    rig.postgres.start()
    rig.await_recovery(fault)


def database_restarts(rig, chance):
    _restart_database(rig, chance, signal.SIGINT, "restarted")


def database_crashes(rig, chance):
    _restart_database(rig, chance, signal.SIGQUIT, "crashed")


@contextmanager
def _frozen_database(postgres):
    """Each connection has its own process. Stop the postmaster first, since it forks them."""
    pids = [postgres.process.pid]

    def send(how):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, how)

    try:
        with closing(psycopg.connect(postgres.url("postgres"))) as database:
            send(signal.SIGSTOP)
            pids += [pid for (pid,) in database.execute("SELECT pid FROM pg_stat_activity")]
        send(signal.SIGSTOP)
        yield
    finally:
        pids.reverse()
        send(signal.SIGCONT)


def database_frozen(rig, chance):
    time.sleep(chance.uniform(0, 0.5))
    with _frozen_database(rig.postgres):
        rig.await_silence()
    rig.await_recovery("frozen")


FAULTS = [
    kill_each,
    freeze_each,
    cut_off_each,
    sigterm_each,
    kill_both,
    one_radio_fails,
    database_restarts,
    database_crashes,
    database_frozen,
]
