"""Decoding a short report, beside a string of bits with pydantic."""

import json
import time

from lipgate import lip

from . import rivals
from .figures import Figure
from .traffic import datagrams


def measure():
    messages = [bytes.fromhex(json.loads(each)["data"]) for each in datagrams(10_000)]

    def each_us(decode):
        start = time.process_time()
        for message in messages:
            decode(message)
        return (time.process_time() - start) / len(messages) * 1e6

    rounds = [(each_us(lip.decode_sds), each_us(rivals.decode)) for _ in range(9)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    result = f"{ours:.1f} µs against {theirs:.1f} µs, {theirs / ours:.1f} times as fast"
    yield Figure("Decoding a short report", result, "at least 3 times", theirs >= 3 * ours)
