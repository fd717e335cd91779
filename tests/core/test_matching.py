"""Which entries a subscription gets."""

import copy
import json

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.subscriptions.matching import events_of, match
from lipgate.core.subscriptions.subscription import Subscription
from lipgate.model.subscriptions import Subscribe
from tests.core.helpers import NOON_MS, apply_all, heard
from tests.support.radios import HERE, short

EMERGENCY = 2
# HERE is in the middle of this square, whose sides are about 16 and 22 km long.
SQUARE = [[11.15, 44.9], [11.35, 44.9], [11.35, 45.1], [11.15, 45.1], [11.15, 44.9]]


def subscription(rights=frozenset({Right.LOCATE}), **fields):
    request = Subscribe.model_validate_json(json.dumps({"radios": ["1001"], **fields}))
    return Subscription(Client("app", "test", rights), request, id="s", created_ms=NOON_MS)


def causes(wanted, *entries):
    steps = apply_all(*entries, matcher=lambda change: match([wanted], change, events_of(change)))
    return [" ".join(notice.cause for notice in step.update.notices) for step in steps]


def test_an_interval_holds_on_average_when_the_radio_reports_at_another():
    found = causes(subscription(every_s=90), *(heard(short(), s) for s in range(0, 361, 60)))
    assert [n * 60 for n, cause in enumerate(found) if cause == "interval"] == [
        0,
        120,
        180,
        300,
        360,
    ]


def test_a_distance_counts_from_the_last_position_that_was_sent():
    # At 45 degrees north, 0.005 degrees of longitude are 394 m.
    entries = [heard(short([11.25 + n * 0.005, 45]), n) for n in range(4)]
    assert causes(subscription(every_m=1000), *entries) == ["distance", "", "", "distance"]


def test_a_fence_is_crossed_only_beyond_the_accuracy_of_the_fix():
    fence = subscription(area={"type": "Polygon", "coordinates": [SQUARE]})
    # This is 79 m outside, with a position error of up to 200 m.
    on_the_border = short([11.351, 45], error=2)
    outside = short([11.36, 45])
    entries = [heard(sds, n * 60) for n, sds in enumerate([short(HERE), on_the_border, outside])]
    assert causes(fence, *entries) == ["enter", "", "leave"]


def test_the_least_gap_does_not_hold_back_an_emergency():
    wanted = subscription(every_s=30, on=["emergency"], min_gap_s=600)
    entries = heard(short()), heard(short(), 60), heard(short(reason=EMERGENCY), 120)
    assert causes(wanted, *entries) == ["interval", "", "emergency"]


def test_a_count_ends_the_messages_and_a_lost_right_suspends_them():
    entries = [heard(short(), n) for n in range(3)]
    assert causes(subscription(count=2), *entries) == ["report", "report", ""]
    assert causes(subscription(frozenset()), *entries) == ["", "", ""]


def test_matching_changes_no_argument_and_drops_the_states_of_ended_subscriptions():
    [step] = apply_all(heard(short()), matcher=lambda _: ([], {"s": [4], "gone": [1]}))
    untouched = copy.deepcopy(step.change)
    _, states = match([subscription()], step.change, [])
    assert (list(states), states["s"][0]) == (["s"], 5)
    assert step.change == untouched
