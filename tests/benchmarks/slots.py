"""How busy a search of 600 runs of 1 to 3 s keeps 32 and 64 slots with no `window`, and how good its winner is.

`real` launches into a Ray with so many slots, where runs sleep. A short study first starts its workers, which takes two
cores a while and a machine with that many cores a second. `simulated` has a virtual clock, and two slots too.
Usage: python -m tests.benchmarks.slots [real [SEEDS [SLOTS...]] | simulated [SEEDS]]
"""

import json
import sys
import tempfile
from statistics import fmean

import pyarrow.compute as pc

import sweep
from sweep.store.reader import read_runs
from tests.benchmarks.launching import embedded_ray, launched, measure
from tests.benchmarks.model_search import simulate, spread
from tests.benchmarks.tuning import ours, synthetic

SOLVER = """
import os, random, time
from tests.benchmarks.tuning import synthetic

SCENARIO = synthetic.heavy_tails()

def solve(instance, seed, budget, **setting):
    if budget.evaluations:  # The warm-up, in which each run holds its worker until all have one.
        open(f"{ARRIVALS}/{os.getpid()}", "w").close()
        while len(os.listdir(ARRIVALS)) < budget.evaluations:
            time.sleep(1)
        return 0
    time.sleep(random.Random(f"{seed} {setting}").uniform(1, 3))
    return SCENARIO.solve(setting, int(instance), seed)
"""

WARM_UP = """
problem.kind = "custom"
budget.evaluations = {slots}
search = {{ sampler = "grid", repeats = {repeats}, validation = 0 }}
arms.sleeper = {{ algorithm = "sleeper:solve", number = [1, 2, 3, 4, 5, 6, 7, 8] }}
"""
"""Eight trials of up to ten runs are what a search starts before any has finished."""


def study_text(scenario, seed, search):
    lines = [
        f"seed = {seed}",
        f'problem = {{ kind = "custom", instances = {json.dumps(list(map(str, range(scenario.instances))))} }}',
        "budget.seconds = 10",
        f"search = {{ {search}, validation = 0 }}",
        '[arms.sleeper]\nalgorithm = "sleeper:solve"',
    ]
    for knob in scenario.knobs:
        low, high = knob.domain[0], knob.domain[-1]
        domain = f"low = {low}, high = {high}, log = {json.dumps(knob.log)}"
        domain = f"values = {json.dumps(knob.domain)}" if isinstance(knob.domain, list) else domain
        when = f', when = "{knob.parent} in {list(knob.values)}"' if knob.parent else ""
        lines += [f"{knob.name} = {{ {domain}{when} }}", f"defaults.{knob.name} = {json.dumps(knob.default)}"]
    return "\n".join(lines)


def search_on(connection, files, scenario, seed, search):
    """The share of the slots' time in runs, from the first one's start to the last one's end, and the winner's cost."""
    with launched(connection, study_text(scenario, seed, search), files) as (folder, _, _):
        runs = read_runs(folder, ["started", "wall_seconds", "status"])
        assert set(runs["status"].to_pylist()) == {"ok"}
        span = pc.max(pc.add(runs["started"], runs["wall_seconds"])).as_py() - pc.min(runs["started"]).as_py()
        trials = sweep.load(folder).trials
        winner = json.loads(trials.loc[trials["value"].idxmin(), "params"])
        return pc.sum(runs["wall_seconds"]).as_py() / (connection.cores * span), scenario.score(winner)


def real(seeds=3, *sizes):
    """With several seeds, `tpe` has a search too."""
    scenario = synthetic.heavy_tails()
    for slots in sizes or (32, 64):
        with embedded_ray(slots) as connection, tempfile.TemporaryDirectory() as arrivals:
            files = {"sleeper.py": f"ARRIVALS = {arrivals!r}\n{SOLVER}"}
            measure(connection, WARM_UP.format(slots=slots, repeats=slots // 8), files)
            searches = [("model", seed, "") for seed in range(1, seeds + 1)] + [("tpe", 1, ", repeats = 1")] * (
                seeds > 1
            )
            for sampler, seed, more in searches:
                search = f'sampler = "{sampler}", runs = {scenario.runs}{more}'
                busy, cost = search_on(connection, files, scenario, seed, search)
                print(f"{sampler} on {slots} real slots, seed {seed}: {busy:.1%} busy, winner {cost:.1f}", flush=True)


def simulated(seeds=20):
    scenario = synthetic.heavy_tails()
    for slots in (2, 32, 64):
        studies = (ours.study_of(scenario, seed, {"seconds": 10}, runs=scenario.runs) for seed in range(1, seeds + 1))
        searches = (simulate(study, scenario, slots, lambda clock: clock.uniform(1, 3)) for study in studies)
        busy, winners = zip(*searches, strict=True)
        quality = spread(list(map(scenario.score, winners)))
        print(f"model on {slots} simulated slots: {fmean(busy):.1%} busy, winner {quality}", flush=True)


def main(part=None, *seeds):
    for each in [{"real": real, "simulated": simulated}[part]] if part else [real, simulated]:
        each(*map(int, seeds))


if __name__ == "__main__":
    main(*sys.argv[1:])
