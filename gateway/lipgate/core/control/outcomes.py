"""How requests end, counted by interface, verb and outcome. All three come from fixed sets."""

from collections import Counter
from collections.abc import Awaitable
from typing import TypeVar

from lipgate.model import RequestError
from lipgate.store import StoreError

T = TypeVar("T")


def outcome_of(answer: object) -> str:
    return str(answer.get("outcome", "ok")) if isinstance(answer, dict) else "ok"


class Outcomes:
    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str, str]] = Counter()

    async def count(self, via: str, verb: str, work: Awaitable[T]) -> T:
        outcome = "abandoned"
        try:
            answer = await work
            outcome = outcome_of(answer)
            return answer
        except RequestError as error:
            outcome = error.code
            raise
        except Exception as error:
            outcome = "store_failing" if isinstance(error, StoreError) else "internal"
            raise
        finally:
            self.counts[via, verb, outcome] += 1
