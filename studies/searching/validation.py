"""The runs that are compared with each other, in an order by which a machine's drift hits all alike."""

import random
from collections.abc import Iterator, Sequence
from typing import TypeVar

from studies.records import RunPlan
from studies.searching.arm_search import ArmSearch
from studies.seeds import derive_seed

T = TypeVar("T")


def in_turn(contenders: Sequence[T], seed: int, pair: int) -> list[T]:
    """Their order on the pair of instance and seed with this number: a random one, and then its mirror image."""
    order = random.Random(derive_seed(seed, "turn", pair // 2)).sample(contenders, len(contenders))
    return order[::-1] if pair % 2 else order


class Validation:
    """Of all arms on one problem. It begins when the last of their searches has ended."""

    def __init__(self, searches: Sequence[ArmSearch], seed: int) -> None:
        self._searches, self._seed = searches, seed
        self._plans: Iterator[tuple[RunPlan, ArmSearch]] | None = None

    def take(self) -> tuple[RunPlan, ArmSearch] | None:
        if self._plans is None:
            if any(search.searching for search in self._searches):
                return None
            self._plans = self._missing()
        return next(self._plans, None)

    def _missing(self) -> Iterator[tuple[RunPlan, ArmSearch]]:
        contenders = [(search, each) for search in self._searches for each in search.finalists]
        for pair in range(max(search.final_pairs for search in self._searches)):
            for search, finalist in in_turn(contenders, self._seed, pair):
                if plan := search.missing_final(finalist, pair):
                    yield plan, search
