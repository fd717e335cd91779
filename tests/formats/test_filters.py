import sqlite3
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipgate.formats.filtering import Filter, FilterError

NOW = datetime(2026, 3, 1, 12, tzinfo=UTC)
COLUMNS = {"radio": "string", "name": "string", "speed": "number", "alarm": "boolean"}
COLUMNS |= {"time": "date-time", "detail": "object"}
ROWS = [
    dict(zip(COLUMNS, (*values, {}), strict=True))
    for values in [
        ("1", "O'Neil [1]", 0, False, "2026-03-01T10:00:00.000Z"),
        ("2", "Löschzug 100%", 40.5, True, "2026-03-01T11:57:00.000Z"),
        ("3", None, None, False, None),
    ]
]


def passed(text):
    return "".join(row["radio"] for row in filter(Filter(text, COLUMNS, NOW), ROWS))


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "1=1": "123",
        "1 = 0": "",
        "TRUE": "123",
        "alarm": "2",
        "alarm = 1": "2",
        "ALARM = false": "13",
        '"radio" = 2': "2",
        "radio = '1' OR radio = '2' AND speed > 50": "1",
        "(radio = '1' or radio = '2') and speed > 5": "2",
        "NOT (radio = '1' OR alarm)": "3",
        "NOT speed > 5": "1",
        "speed > -1e1": "12",
        "5 < speed": "2",
        "speed NOT BETWEEN 1 AND 50": "1",
        "speed IS NULL": "3",
        "name is not null": "12",
        "radio IN (1, '3')": "13",
        "radio BETWEEN 2 AND 10": "23",
        "name > 0": "",
        "name NOT IN ('x')": "12",
        "name = 'O''Neil [1]'": "1",
        "name LIKE '%[1]'": "1",
        "name LIKE 'L_schzug%'": "2",
        "name LIKE 'L.schzug*'": "",
        r"name LIKE '%\%'": "2",
        "name LIKE '%!%' ESCAPE '!'": "2",
        "name LIKE 'lösch%'": "",
        "CASEI(name) LIKE casei('LÖSCH%')": "2",
        "UPPER(name) LIKE N'%LÖSCH%'": "2",
        "time > TIMESTAMP('2026-03-01T11:00:00Z')": "2",
        "time = '2026-03-01T11:00:00+01:00'": "1",
        "time < timestamp '2026-03-01 11:00:00'": "1",
        "time >= DATE('2026-03-01')": "12",
        "time > CURRENT_TIMESTAMP - INTERVAL '5' MINUTE": "2",
        "time BETWEEN CURRENT_TIMESTAMP - 0.5 AND CURRENT_TIMESTAMP": "12",
        "radio = '1'\r\n\tOR radio = '3'": "13",
        f"name LIKE '{'%l' * 1000}x'": "",
    }.items(),
    ids=lambda each: each[:50],
)
def test_a_filter_passes_these_rows(text, expected):
    assert passed(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    {
        "colour = 'red'": "colour is not one of the columns radio, name",
        "detail IS NULL": "detail is not one of",
        "S_INTERSECTS(geometry, POINT(1 2))": "the function S_INTERSECTS is not supported",
        "speed * 2 > 5": r"\* is not supported at character 7",
        "name ILIKE 'a'": "ILIKE is not supported",
        "1=1; DROP TABLE journal": "; is not supported",
        "radio IN (SELECT radio FROM journal)": "radio is not supported",
        "speed >": "ends too early",
        "name = 'open": "'open is not supported",
        "speed = 'fast'": "'fast' is text, where a number is needed",
        "speed": "speed is a number, where true or false is needed",
        "time > 'noon'": "'noon' is not a time",
        "speed = NULL": "write IS NULL",
        "radio IN (name)": "IN takes a list",
        "name LIKE name": "LIKE takes a pattern",
        "time > CURRENT_TIMESTAMP - 999999": "too long",
        "time > CURRENT_TIMESTAMP - INTERVAL '1' YEAR": "write a period as",
        "(" * 21 + "alarm" + ")" * 21: "nest 20 deep",
        "NOT " * 900 + "alarm": "NOT NOT",
        "alarm OR " * 500 + "alarm": "4,000 characters",
    }.items(),
    ids=lambda each: each[:50],
)
def test_what_is_not_supported_is_named(text, cause):
    with pytest.raises(FilterError, match=cause):
        passed(text)


def test_only_what_every_match_must_meet_narrows_a_search():
    def narrowing(text):
        wanted = Filter(text, COLUMNS, NOW)
        return wanted.options("radio"), wanted.bounds("speed")

    assert narrowing("radio = 7 AND (speed > 1 AND speed BETWEEN 2 AND 9)") == ({"7"}, (2, 9))
    for text in ("radio = 7 OR speed > 1", "NOT (radio IN (7) AND speed > 1)", "speed <> 1"):
        assert narrowing(text) == (None, (None, None))


TERMS = st.sampled_from(
    [
        *("alarm", "alarm = 0", "speed > 5", "speed <= 0", "name IS NULL", "radio IN ('1', '3')"),
        *("speed NOT BETWEEN 1 AND 50", "name LIKE '%1_'", "name NOT LIKE 'O%'", "name < 'M'"),
    ]
)
CONDITIONS = st.recursive(
    TERMS,
    lambda parts: (
        st.builds("{} {} {}".format, parts, st.sampled_from(["AND", "OR"]), parts)
        | parts.map("NOT ({})".format)
        | parts.map("({})".format)
        | TERMS.map("NOT {}".format)
    ),
    max_leaves=8,
)


@given(CONDITIONS)
def test_a_filter_means_what_it_means_to_sqlite(text):
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE radios (radio, name, speed, alarm)")
    database.executemany("INSERT INTO radios VALUES (:radio, :name, :speed, :alarm)", ROWS)
    expected = database.execute(f"SELECT radio FROM radios WHERE {text}").fetchall()
    database.close()
    assert passed(text) == "".join(radio for (radio,) in expected)
