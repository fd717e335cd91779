"""What an output holds back or has set aside, on the node that takes it over."""

import pytest

from tests.cluster.helpers import health, report
from tests.support.basics import eventually
from tests.support.outputs import Recorder


@pytest.mark.parametrize("how", ["stopped", "cut off"])
def test_a_takeover_keeps_a_held_radio_and_repeats_no_other(node, connect, how):
    first, second = Recorder(), Recorder()
    first.disabled, second.disabled = {"666"}, {"666"}
    a, b = node("a", extra_outputs=[first.plugin]), node("b", extra_outputs=[second.plugin])
    air = connect(b)
    for number, radio in enumerate((666, 666, 1)):
        report(air, radio, number)
    first.wait(1)
    eventually(lambda: health(b)["outputs"]["recorder"].get("held"))
    a.stop() if how == "stopped" else a.relay.cut()
    report(air, 2)
    second.wait(1)
    second.disabled = set()
    assert [each.seq for each in second.wait(3)] == [4, 1, 2]


def test_any_node_can_order_a_resend(node, connect):
    first, second = Recorder(), Recorder()
    first.unknown = {"666"}
    _, b = node("a", extra_outputs=[first.plugin]), node("b", extra_outputs=[second.plugin])
    air = connect(b)
    report(air, 666)
    report(air, 1)
    first.wait(1)
    first.unknown = set()
    eventually(lambda: b.call("POST", "/v1/rejects/resend", {}).body["outputs"])
    assert [each.radio for each in first.wait(2)] == ["1", "666"]
