"""Prints the table of docs/reference/lip.md: how often damaged input gives a wrong position."""

import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

from lipgate import lip
from lipgate.formats import read_hex
from tests.support.basics import ROOT
from tests.support.radios import element, long, result, status, terminal

ID = b"\x0a"
draw = random.Random(14)


def samples(name):
    lines = (ROOT.parent / "shared/samples" / name).read_text().splitlines()
    return [read_hex(each["sds"])[0] for each in map(json.loads, lines) if each.get("sds")]


def long_report():
    elements = [element(6, f"{draw.randrange(256):08b}"), result(0)]
    elements += [status(draw.randrange(2**16)), terminal(draw.randrange(2**24))]
    time = datetime(2026, 3, 1, tzinfo=UTC) + timedelta(seconds=draw.randrange(28 * 86400))
    digits = long(
        at=[draw.uniform(-180, 179), draw.uniform(-80, 80)],
        reason=draw.choice([2, 4, 32, 129, 130]),
        time=draw.choice([None, time]),
        uncertainty=draw.choice([None, draw.randrange(30)]),
        elements="".join(each for each in elements if draw.random() < 0.4),
    )
    return bytes.fromhex(digits)


def inputs():
    """By kind of damage, pairs of a damaged message and the report that it was, if any."""
    reports = samples("lip-reports.jsonl") + [long_report() for _ in range(150)]
    others = samples("lrrp.jsonl") + samples("sds-text.jsonl")
    octets = [(each, n) for each in reports for n in range(1, len(each))]
    return {
        "`0A` and 1 to 40 random octets": [
            (ID + draw.randbytes(draw.randint(1, 40)), None) for _ in range(100_000)
        ],
        "A report with one bit flipped": [
            ((int.from_bytes(each) ^ 1 << bit).to_bytes(len(each)), each)
            for each in reports
            for bit in range(len(each) * 8 - 8)
        ],
        "A report that lacks one octet": [(e[:n] + e[n + 1 :], e) for e, n in octets],
        "A report cut short": [(each[:n], each) for each, n in octets],
        "A report and 1 to 8 random octets": [
            (each + draw.randbytes(count), each) for each in reports for count in range(1, 9)
        ],
        "A report with `0A` two or three times, also padded": [
            (ID * count + each + fill, None)
            for each in reports
            for count in (1, 2)
            for fill in (b"", b"\0", bytes(8), b"\xff")
        ],
        "`0A` and an LRRP or text message": [
            (ID + each[start:], None) for each in others for start in range(5)
        ],
    }


def place(pdu):
    where = getattr(pdu, "location", pdu)
    point = getattr(where, "longitude", None), getattr(where, "latitude", None)
    return point if any(point) else None


def main():
    print("| Input | Messages | Wrong position, strictly | Salvaged | Of those, wrong position |")
    print("|---|---|---|---|---|")
    for name, messages in inputs().items():
        salvaged, wrong = 0, Counter()
        for damaged, sound in messages:
            try:
                pdu, fault = lip.salvage_sds(damaged)
            except lip.DecodeError:
                continue
            salvaged += bool(fault)
            wrong[bool(fault)] += place(pdu) not in (None, sound and place(lip.decode_sds(sound)))
        print(f"| {name} | {len(messages):,} | {wrong[False]:,} | {salvaged:,} | {wrong[True]:,} |")


if __name__ == "__main__":
    main()
