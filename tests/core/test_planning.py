"""What a radio is told next, from its plan and the triggers that are desired."""

import copy

import pytest

from lipgate import lip
from lipgate.core.triggers.plan import INTERVAL, Plan
from lipgate.core.triggers.planning import (
    TRUSTED_FOR_MS,
    NextStep,
    after_client_command,
    after_response,
    merge,
    next_action,
)
from lipgate.core.triggers.status import status_of_plan
from lipgate.core.triggers.trigger import RadioTrigger
from lipgate.model.triggers import key_of
from tests.core.helpers import NOON_MS
from tests.support.virtual import SERVER, every

SHORT = lip.ReportType.SHORT
EVERY_MINUTE = {INTERVAL: every(60)}


def listed(*triggers):
    """The plan of a radio that has just listed these interval triggers as its own."""
    return Plan().after_list({key_of(each): RadioTrigger(each) for each in triggers}, True, NOON_MS)


def action(plan, desired, after_ms=0):
    return next_action(plan, desired, SERVER, NOON_MS + after_ms)


def answered(plan, desired, result=lip.ResultCode.SUCCESS, *chosen):
    goals, _ = action(plan, desired)
    response = lip.AddTriggerResponse(result=result, report_type=SHORT, elements=chosen)
    return after_response(plan.after_sending(goals, NOON_MS), goals, response, NOON_MS)


def state(plan):
    return status_of_plan(plan, EVERY_MINUTE, SERVER, NOON_MS, NOON_MS).state


def test_demands_merge_into_the_strictest_trigger():
    assert merge([{INTERVAL: every(300)}, EVERY_MINUTE, {}, {INTERVAL: every(90)}]) == EVERY_MINUTE


def test_a_radio_is_asked_for_its_list_before_anything_is_set():
    assert action(None, EVERY_MINUTE) is NextStep.READ_LIST
    assert action(listed(), EVERY_MINUTE, TRUSTED_FOR_MS + 1) is NextStep.READ_LIST
    assert action(listed(), EVERY_MINUTE).pdu.triggers == (every(60),)


def test_a_stricter_trigger_of_the_radios_own_is_left_alone():
    plan = listed(every(30))
    assert (action(plan, EVERY_MINUTE), action(plan, {})) == (
        NextStep.NOTHING,
        NextStep.FORGET_RADIO,
    )


def test_a_looser_trigger_is_tightened_and_later_put_back():
    plan = answered(listed(every(600)), EVERY_MINUTE)
    assert (state(plan), action(plan, EVERY_MINUTE)) == ("in_force", NextStep.NOTHING)
    assert action(plan, {}).pdu.triggers == (every(600),)
    assert action(answered(plan, {}), {}) is NextStep.FORGET_RADIO


def test_our_own_trigger_is_removed_when_it_is_no_longer_desired():
    removal = action(answered(listed(), EVERY_MINUTE), {}).pdu.find(lip.TriggerRemoval)
    assert removal.triggers == (INTERVAL,)


def test_a_trigger_whose_response_was_lost_is_still_known_as_ours_after_a_restart():
    goals, _ = action(listed(), EVERY_MINUTE)
    plan = Plan.unpack(listed().after_sending(goals, NOON_MS).pack())
    assert action(plan, EVERY_MINUTE) is NextStep.READ_LIST
    plan = plan.after_list({INTERVAL: RadioTrigger(every(60))}, True, NOON_MS)
    assert isinstance(action(plan, {}).pdu, lip.RemoveTriggerRequest)


def test_a_trigger_that_the_radio_has_changed_is_not_requested_again():
    plan = answered(listed(), EVERY_MINUTE, lip.ResultCode.PARAMETERS_MODIFIED, every(300))
    assert (state(plan), action(plan, EVERY_MINUTE)) == ("modified", NextStep.NOTHING)


def test_a_trigger_that_reports_to_another_server_is_not_tightened():
    other = lip.Destination(lip.Address(type=lip.AddressType.SSI, ssi=7777))
    plan = listed(every(600, other))
    assert (state(plan), action(plan, EVERY_MINUTE)) == ("redirected", NextStep.NOTHING)


def test_a_trigger_that_a_client_sets_itself_outlives_the_subscription():
    request = lip.AddTriggerRequest(report_type=SHORT, elements=(every(60),))
    response = lip.AddTriggerResponse(result=lip.ResultCode.SUCCESS, report_type=SHORT)
    plan = after_client_command(answered(listed(), EVERY_MINUTE), request, response, True, NOON_MS)
    assert action(plan, {}) is NextStep.FORGET_RADIO


@pytest.mark.parametrize("result", [lip.ResultCode.SUCCESS, lip.ResultCode.TRIGGERS_NOT_SUPPORTED])
def test_planning_changes_no_plan(result):
    plan = listed(every(600))
    untouched = copy.deepcopy(plan)
    assert answered(plan, EVERY_MINUTE, result) != plan
    plan.after_list({}, False, NOON_MS)
    plan.after_client_change({}, [INTERVAL])
    assert plan == untouched
