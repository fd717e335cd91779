"""The named codes of clause 6.3, and codes that have no name."""

import copy
import pickle

import pytest

from lipgate import lip
from tests.lip.wire import CARRIER, pack


def run(first, labels):
    return dict(enumerate(labels.split(), first))


# What tables 6.69, 6.86 and 6.87 have in common, with the later editions' 21 to 24.
EVENTS = (
    run(0, "power_on power_off emergency push_to_talk status transmit_inhibit_on")
    | run(6, "transmit_inhibit_off tmo_on dmo_on enter_service service_loss cell_change")
    | run(12, "low_battery car_kit_connected car_kit_disconnected")
    | run(16, "arrival_at_destination arrival_at_point approaching_point sds_type_1")
    | run(21, "lost_fix regained_fix leaving_point ambience_listening")
    | run(129, "max_interval max_distance")
)
REASONS = (
    EVENTS
    | {15: "configuration_request", 20: "user_application", 32: "immediate_request"}
    | run(25, "temporary_reporting normal_reporting call_setup_1 call_setup_2")
    | run(29, "positioning_on positioning_off")
)
RESULTS = (  # table 6.73
    run(0, "success system_failure unspecified_error unauthorized_application unknown_subscriber")
    | run(5, "absent_subscriber congestion_in_provider congestion_in_network unsupported_version")
    | run(9, "insufficient_resource syntax_error element_not_supported service_not_supported")
    | run(13, "value_not_supported information_not_available accuracy_not_achieved")
    | run(17, "reporting_will_stop time_expired disallowed_by_regulations")
    | run(21, "no_such_request user_disabled_reporting parameters_modified accepted")
    | run(25, "accepted_with_changes triggers_not_supported report_complete")
    | run(81, "position_method_failure")
    | run(200, "insufficient_satellites bad_satellite_geometry")
)
VALIDITIES = (
    run(0, "back_to_normal until_location_update until_attach until_told")
    | {code: f"minutes_{code - 7}0" for code in range(8, 15)}
    | {15: "no_timeout"}
)
REPORT_TYPES = run(0, "long_no_time long_time_elapsed long_time_of_position short")
FACTORS = run(0, "times_1_4 times_2 times_3 times_4 times_6 times_8")

CODES = [
    ("01 0011 00 0000 000 0 0", 8, "reason", REASONS),
    ("01 0111 1", 8, "result", RESULTS),
    ("01 0001 0", 2, "report_type", REPORT_TYPES),
    ("01 1011 0 0", 4, "validity", VALIDITIES),
    (f"{CARRIER} 01011 000010", 2, "priority", run(0, "low normal high highest")),
    (f"{CARRIER} 01001 000010", 2, "lifetime", run(0, "until_migration until_attach")),
    (f"{CARRIER} 10110 000110 001", 3, "factor", FACTORS),
    (f"{CARRIER} 10110 000101 100", 2, "report_type", run(0, "short_only short_recommended")),
]


@pytest.mark.parametrize(("before", "width", "field", "labels"), CODES, ids=[c[2] for c in CODES])
def test_every_code_has_its_name_or_keeps_its_number(before, width, field, labels):
    for number in range(1 << width):
        data = pack(f"{before} {number:0{width}b}")
        pdu = lip.decode(data)
        code = getattr(pdu.elements[0] if pdu.elements else pdu, field)
        assert (code, code.known) == (number, number in labels)
        assert code.label == labels.get(number, f"reserved_{number}")
        assert type(code).from_label(code.label) is code
        assert lip.encode(pdu) == data


def test_trigger_types():
    assert {int(code): code.label for code in lip.TriggerType} == EVENTS


def test_reserved_code_survives_copying():
    code = lip.Reason(77)
    assert copy.deepcopy(code) is code
    assert pickle.loads(pickle.dumps(code)) is code


@pytest.mark.parametrize("label", ["", "panic", "2", "reserved_", "reserved_-1", "reserved_256"])
def test_unknown_label_is_refused(label):
    with pytest.raises(ValueError, match=r"is not"):
        lip.Reason.from_label(label)
