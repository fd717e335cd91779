"""Named ways in which real radios fall short, for tests and for `lipgate simulate --habit`."""

from typing import Any

from lipgate import lip
from lipgate.model.mistakes import suggest

from .manners import Manners, Outage

OTHER_SERVER = 9002

_HOUR_S = 3600
_INDOORS = Outage(every_s=300, lasts_s=60)


class Habit:
    """`changes` are fields of `Manners`."""

    def __init__(self, description: str, **changes: Any) -> None:
        self.description = description
        self.changes = changes


HABITS = {
    "only_immediate": Habit("Ignores every request but the immediate one.", only_immediate=True),
    "refuses_add": Habit(
        "Refuses ADD TRIGGER with result 26, triggers not supported.",
        add_refusal=lip.ResultCode.TRIGGERS_NOT_SUPPORTED,
    ),
    "will_stop": Habit(
        "Refuses ADD TRIGGER with result 17, reporting will stop.",
        add_refusal=lip.ResultCode.REPORTING_WILL_STOP,
    ),
    "cancels_trigger": Habit(
        "Drops an interval or distance trigger at its fifth report, which has result 17.",
        cancels_after=5,
    ),
    "ignores_list": Habit("Ignores the request to list its triggers.", ignores_list=True),
    "refuses_list": Habit(
        "Refuses to list its triggers with result 12, service not supported.", lists_triggers=False
    ),
    "slow": Habit("Acts on each request, and answers it, 12 s late.", answer_delay_s=12),
    "lossy": Habit("Loses every third message, counting both directions together.", loses_every=3),
    "long_interval": Habit(
        "Raises an interval trigger to 300 s, and says so.", least_interval_s=300
    ),
    "min_interval": Habit(
        "Has a minimum interval of 170 s in its basic parameters.", min_interval_s=170
    ),
    "other_destination": Habit(
        f"Has SSI {OTHER_SERVER} as the destination in its basic parameters.",
        destination=OTHER_SERVER,
    ),
    "disabled": Habit("Starts with reporting disabled.", enabled=False),
    "local_time": Habit(
        "Sends long reports with the time of position in UTC-5.",
        dates_reports=True,
        clock_offset_s=-5 * _HOUR_S,
    ),
    "repeats_fix": Habit(
        'Has no fix in every fifth minute, and repeats the last with "age not known".',
        fix_outage=_INDOORS,
        repeats_fix=True,
    ),
    "no_fix_result": Habit(
        "Has no fix in every fifth minute, and repeats the last with result 200.",
        fix_outage=_INDOORS,
        no_fix_result=True,
    ),
    "old_fix": Habit(
        "Has only a fix from three hours before it started, and dates it rightly.",
        old_fix_s=3 * _HOUR_S,
    ),
    "wild_fix": Habit("Reports every tenth fix about 220 km away.", wild_every=10),
    "buffers": Habit(
        "Has no coverage for 2 minutes in 10, then sends its dated reports, newest first.",
        coverage_outage=Outage(every_s=600, lasts_s=120),
    ),
    "coarse": Habit('Gives the position error "under 200 m" in short reports.', least_error_m=200),
    "short_only": Habit(
        "Is coarse, and sends short reports whatever is asked.", least_error_m=200, short_only=True
    ),
    "padded": Habit("Sends one more zero octet after a short report.", short_padding=b"\0"),
    "other_length_base": Habit(
        "Sends long reports with 9 octets of user data, in length base 8.",
        extended_user_data=b"\xaa" * 9,
        length_base=8,
    ),
    "doubled_id": Habit("Sends the protocol id twice.", doubles_protocol_id=True),
    "empty_list": Habit(
        "Sends an empty list of triggers as a trigger definition of length 0.",
        marks_empty_list=True,
        marks_last_part=False,
    ),
    "answers_user_data": Habit(
        "Answers with user data in place of the reason.", answer_user_data=7
    ),
    "answers_other_reason": Habit(
        'Answers with reason 129 and an age of "under 5 minutes".',
        answer_reason=lip.Reason.MAX_INTERVAL,
        answer_age_s=300,
    ),
    "answers_untimed": Habit("Answers with a long report that has no time.", answers_untimed=True),
    "refuses_elements": Habit(
        "Refuses an immediate request that has optional elements, with result 11.",
        refuses_elements=True,
    ),
    "garbled": Habit("Sends answers that cannot be read.", garbles_answers=True),
    "short_receipts": Habit("Sends a text's delivery reports as statuses.", short_receipts=True),
    "reads_texts": Habit("Reports a text as read after 5 s, if that is asked.", reads_after_s=5),
    "memory_full": Habit("Keeps no text, and reports that its memory is full.", memory_full=True),
}


def manners_of(*names: str) -> Manners:
    """The order of `names` does not matter: of two habits that set one field, the later row wins.

    Raises `ValueError` for an unknown name.
    """
    for name in names:
        if name not in HABITS:
            raise ValueError(f"there is no habit {name!r}; {suggest(name, HABITS)}")
    chosen = [habit for name, habit in HABITS.items() if name in names]
    return Manners(**{field: value for habit in chosen for field, value in habit.changes.items()})
