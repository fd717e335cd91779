"""The habits of simulated radios, as `simulate` takes and lists them."""

from functools import cache

from lipgate.simulator.habits import HABITS, manners_of
from lipgate.simulator.manners import Manners

from .output import fail


def print_habits() -> None:
    width = max(map(len, HABITS))
    for name, habit in HABITS.items():
        print(f"{name:{width}}  {habit.description}")


def manners_by_radio(options: list[str], ssis: range) -> dict[int, Manners]:
    """Each option is `NAME,...` for all radios, or `RADIO=NAME,...` for one. They add up."""
    of_all: list[str] = []
    of_one: dict[int, list[str]] = {}
    for option in options:
        radio, is_for_one, listed = option.rpartition("=")
        names = [name.strip() for name in listed.split(",")]
        if not all(names) or listed.isdecimal():
            fail(f"--habit: write NAME or RADIO=NAME,NAME, such as 1003=slow; not {option!r}")
        if is_for_one:
            of_one.setdefault(_ssi(radio.strip(), ssis), []).extend(names)
        else:
            of_all += names
    combine = cache(manners_of)  # a fleet can have 100,000 radios
    try:
        return {ssi: combine(*of_all, *of_one.get(ssi, ())) for ssi in ssis}
    except ValueError as error:
        fail(f"--habit: {error}")


def _ssi(text: str, ssis: range) -> int:
    try:
        ssi = int(text)
    except ValueError:
        fail(f"--habit: write one radio's SSI before '=', such as {ssis[0]}; not {text!r}")
    if ssi not in ssis:
        fail(
            f"--habit: {ssi} is not one of the radios {ssis[0]} to {ssis[-1]}; "
            "choose one of them, or change --first-radio or --radios"
        )
    return ssi
