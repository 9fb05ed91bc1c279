"""Our default search beside irace, SMAC3 and random search: each winner's mean cost on held-out instances.

On `factoring` (CaDiCaL) and `job_shop` (CP-SAT) the cost is measured time, and we and irace get equal solver time.
The peers' winners are stored, because SMAC3 takes minutes for a search. They are scored again here.
Usage: python -m tests.benchmarks.tuners [--peers] [SCENARIO ...]
`--peers` runs the peers anew and stores their winners. It needs Debian's r-cran-irace.
All need minisat, clasp and cadical.
"""

import json
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean, stdev

from tests.benchmarks.tuning import ours, peers, real, synthetic, timed

STORED = Path(__file__).parent / "tuning" / "winners.json"
MAKERS = [
    *(synthetic.valley, synthetic.crashes, synthetic.heavy_tails, synthetic.wide),
    *(real.annealing, real.minisat, real.clasp),
]
PEERS = {"random": (peers.random_search, 10), "irace": (peers.irace, 10), "SMAC3": (peers.smac, 3)}
SHARES = {"ours, half the runs": 0.5, "ours": 1.0}
SEEDS = 10

TIMED = ("factoring", "job_shop")
STORED_TIMED = STORED.with_name("timed_winners.json")
SOLVER_SECONDS = 160
TIMED_SHARES = {"ours, a quarter of the time": 0.25, "ours": 1.0}
TIMED_SEEDS = 3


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
    names = [name for name in arguments if name != "--peers"] or [*scenarios(), *TIMED]
    programs = {"minisat": "minisat", "clasp": "clasp", "factoring": "cadical"}
    needed = {programs[name] for name in names if name in programs} | ({"Rscript"} if "--peers" in arguments else set())
    if missing := [program for program in sorted(needed) if not shutil.which(program)]:
        sys.exit(f"not installed: {', '.join(missing)}. On Debian: apt-get install minisat clasp cadical r-cran-irace")
    if counted := [name for name in names if name not in TIMED]:
        by_runs(counted, anew="--peers" in arguments)
    if measured := [name for name in names if name in TIMED]:
        by_time(measured, anew="--peers" in arguments)


def by_time(names, *, anew):
    """irace gets the seeds for which it has no stored winner."""
    stored, seeds = json.loads(STORED_TIMED.read_text()), range(1, TIMED_SEEDS + 1)
    print("| Scenario | Parameters | Solver seconds | Defaults | irace |", " | ".join(TIMED_SHARES), "|")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            scenario, theirs = timed.Timed(name, folder), [] if anew else stored.get(name, [])
            stored[name] = theirs + [scenario.irace(seed, SOLVER_SECONDS) for seed in seeds[len(theirs) :]]
            STORED_TIMED.write_text(json.dumps(stored, separators=(",", ":")).replace("},{", "},\n{") + "\n")
            winners = stored[name][:TIMED_SEEDS]
            winners += [
                scenario.ours(seed, share * SOLVER_SECONDS) for share in TIMED_SHARES.values() for seed in seeds
            ]
            defaults, *costs = scenario.scores([{}, *winners])
        cells = [name, len(scenario.arm.axes), SOLVER_SECONDS, f"{1000 * defaults:.0f} ms"]
        for first in range(0, len(winners), TIMED_SEEDS):
            own = zip(costs[first : first + TIMED_SEEDS], winners[first:], strict=False)
            cells.append(", ".join(f"{1000 * cost:.0f} ms ({len(changes)} changes)" for cost, changes in own))
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def by_runs(names, *, anew):
    stored = json.loads(STORED.read_text())
    print("| Scenario | Parameters | Instances | Runs | Start |", " | ".join([*PEERS, *SHARES]), "|")
    with ProcessPoolExecutor() as pool:
        for name in names:
            scenario, winners = scenarios()[name], stored.setdefault(name, {})
            for tuner, (_, seeds) in PEERS.items():
                if anew or tuner not in winners:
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
