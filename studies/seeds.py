"""Seeds and identifiers. They depend on the study alone, never on the order in which things happen."""

import hashlib
import json
from functools import lru_cache

# 31 bits, because that is what every language's generator takes.
_SEEDS = 2**31
_ODD_STRIDE = 0x9E3779B1


def digest(*parts: object) -> str:
    return hashlib.blake2b(json.dumps(parts, sort_keys=True).encode(), digest_size=8).hexdigest()


@lru_cache(maxsize=16384)
def derive_seed(*parts: object) -> int:
    return int(digest(*parts), 16) % _SEEDS


def run_id_stem(study_seed: int, arm: str, problem: str, phase: str, trial: int, setting: object) -> str:
    """With the setting in its id, a stored run can never be taken for a run of other parameters."""
    return phase[0] + digest(study_seed, arm, problem, phase, trial, setting)


def run_seed(study_seed: int, identity: str, repeat: int, *, fresh: bool) -> int:
    """The seed of a repeat on an instance, the same for all arms and trials.

    An odd stride visits every seed once, so the fresh seeds of validation never meet those of the search.
    """
    return (derive_seed(study_seed, identity) + (2 * repeat + fresh) * _ODD_STRIDE) % _SEEDS


def search_repeat(study_seed: int, identity: str, seed: int) -> int:
    """Which repeat of the search has this seed on an instance."""
    return (seed - derive_seed(study_seed, identity)) * pow(_ODD_STRIDE, -1, _SEEDS) % _SEEDS // 2
