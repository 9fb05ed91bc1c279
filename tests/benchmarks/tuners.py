"""Our default search beside irace, SMAC3 and random search: each winner's mean cost on held-out instances.

The peers' winners are stored, because SMAC3 takes minutes for a search. They are scored again here.
Usage: python -m tests.benchmarks.tuners [--peers] [SCENARIO ...]
`--peers` runs the peers anew and stores their winners. It needs Debian's r-cran-irace, and all need minisat and clasp.
"""

import json
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean, stdev

from tests.benchmarks.tuning import ours, peers, real, synthetic

STORED = Path(__file__).parent / "tuning" / "winners.json"
MAKERS = [
    *(synthetic.valley, synthetic.crashes, synthetic.heavy_tails, synthetic.wide),
    *(real.annealing, real.minisat, real.clasp),
]
PEERS = {"random": (peers.random_search, 10), "irace": (peers.irace, 10), "SMAC3": (peers.smac, 3)}
SHARES = {"ours, half the runs": 0.5, "ours": 1.0}
SEEDS = 10


@cache
def scenarios():
    return {scenario.name: scenario for scenario in (make() for make in MAKERS)}


def tune(name, tuner, seed):
    scenario = scenarios()[name]
    if tuner in PEERS:
        return PEERS[tuner][0](scenario, seed)
    return ours.ours(scenario, seed, int(SHARES[tuner] * scenario.runs))


def score(name, setting):
    return scenarios()[name].score(setting)


def main(*arguments):
    names = [name for name in arguments if name != "--peers"] or list(scenarios())
    needed = {"minisat", "clasp"}.intersection(names) | ({"Rscript"} if "--peers" in arguments else set())
    if missing := [program for program in sorted(needed) if not shutil.which(program)]:
        sys.exit(f"not installed: {', '.join(missing)}. On Debian: apt-get install minisat clasp r-cran-irace")
    stored = json.loads(STORED.read_text())
    print("| Scenario | Parameters | Instances | Runs | Start |", " | ".join([*PEERS, *SHARES]), "|")
    with ProcessPoolExecutor() as pool:
        for name in names:
            scenario, winners = scenarios()[name], stored.setdefault(name, {})
            for tuner, (_, seeds) in PEERS.items():
                if "--peers" in arguments or tuner not in winners:
                    winners[tuner] = list(pool.map(tune, [name] * seeds, [tuner] * seeds, range(1, seeds + 1)))
                    STORED.write_text(json.dumps(stored, separators=(",", ":")).replace("},{", "},\n{") + "\n")
            found = [winners[tuner] for tuner in PEERS]
            found += [list(pool.map(tune, [name] * SEEDS, [tuner] * SEEDS, range(1, SEEDS + 1))) for tuner in SHARES]
            cells = [name, len(scenario.knobs), scenario.instances, scenario.runs, f"{score(name, scenario.start):.1f}"]
            for settings in found:
                costs = list(pool.map(score, [name] * len(settings), settings))
                cells.append(f"{fmean(costs):.1f} ± {stdev(costs) / len(costs) ** 0.5:.1f}")
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
