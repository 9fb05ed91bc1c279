"""Scenarios on real solvers. Costs are counts, so the machine's speed and load change nothing."""

import re
import subprocess
from functools import cache
from itertools import combinations
from pathlib import Path
from random import Random

from solvers import api, registry
from tests.benchmarks.tuning.scenario import Knob, Scenario

CLASP_LIMIT = 10_000


@cache
def puzzle(instance):
    side = 8 + instance % 3
    return registry.load_solvable("edge-matching", f"generated:{side}x{side}:seed={instance}", Path())


def annealing():
    """Unmatched edges after a short run of our annealing, on generated 8x8 to 10x10 puzzles."""

    def solve(setting, instance, seed):
        params = setting | {"t_end": setting["t_start"] * setting["cooling"]}
        del params["cooling"]
        return api.plan(puzzle(instance), "annealing", params, 20_000, None, seed).run().cost

    region = {"parent": "move", "values": ("region",)}
    knobs = [
        Knob("schedule", ["exponential", "linear"], "linear"),
        Knob("t_start", (0.02, 20.0), 2.0, log=True),
        Knob("cooling", (0.001, 1.0), 0.01, log=True),
        Knob("steps_per_temperature", (1, 5000), 100, log=True),
        Knob("start", ["frame", "random"], "random"),
        Knob("w_blocks", (0.0, 2.0), 0.5),
        Knob("w_pieces", (0.0, 2.0), 0.5),
        Knob("w_border", (0.0, 2.0), 0.5),
        Knob("move", ["guided", "typed", "region", "pair"], "region"),
        Knob("mutation_max", (1, 6), 3, **region),
        Knob("swap_share", (0.0, 1.0), 0.5, **region),
    ]
    return Scenario("annealing", knobs, solve, instances=20, runs=500)


def _dimacs(variables, clauses):
    return f"p cnf {variables} {len(clauses)}\n" + "".join(f"{' '.join(map(str, clause))} 0\n" for clause in clauses)


@cache
def random_3sat(instance):
    random = Random(instance)
    variables = random.randint(80, 130)
    picks = (random.sample(range(1, variables + 1), 3) for _ in range(round(4.26 * variables)))
    return _dimacs(variables, [[random.choice((-1, 1)) * variable for variable in pick] for pick in picks])


@cache
def four_colouring(instance):
    random = Random(instance)
    nodes = random.randint(40, 64)
    edges = random.sample(list(combinations(range(nodes), 2)), round(4.1 * nodes))
    clauses = [[4 * node + colour for colour in range(1, 5)] for node in range(nodes)]
    clauses += [[-4 * a - colour, -4 * b - colour] for a, b in edges for colour in range(1, 5)]
    return _dimacs(4 * nodes, clauses)


def _conflicts(command, formula):
    done = subprocess.run(command, input=formula, capture_output=True, text=True)
    found = re.search(r"(?i)conflicts\s*: (\d+)", done.stdout)
    assert found, done.stdout + done.stderr
    return int(found[1])


def minisat():
    """Conflicts on random 3-SAT at the threshold."""

    def solve(setting, instance, seed):
        flags = [f"-{name.replace('_', '-')}={value}" for name, value in setting.items() if value not in ("on", "off")]
        flags += [f"-{'no-' * (setting[name] == 'off')}{name}" for name in ("luby", "elim")]
        return _conflicts(["minisat", "-rnd-init", f"-rnd-seed={seed % 10**9 + 1}", *flags], random_3sat(instance))

    knobs = [
        Knob("var_decay", (0.5, 0.999), 0.95),
        Knob("cla_decay", (0.5, 0.9999), 0.999),
        Knob("rnd_freq", (0.0, 0.2), 0.0),
        Knob("luby", ["on", "off"], "on"),
        Knob("rinc", (1.1, 4.0), 2.0),
        Knob("rfirst", (5, 2000), 100, log=True),
        Knob("phase_saving", ["0", "1", "2"], "2"),
        Knob("ccmin_mode", ["0", "1", "2"], "2"),
        Knob("elim", ["on", "off"], "on"),
        Knob("grow", (0, 30), 0, parent="elim", values=("on",)),
    ]
    return Scenario("minisat", knobs, solve, instances=60, runs=500, test_runs=300)


def clasp():
    """Conflicts on graph colouring. A run that reaches the limit counts ten times."""

    def solve(setting, instance, seed):
        def joined(*names):
            return ",".join(str(setting[name]) for name in names if name in setting)

        flags = {
            "heuristic": joined("heuristic", "decay", "moved"),
            "restarts": joined("restarts", "interval", "growth"),
            "deletion": joined("deletion", "deleted"),
            "seed": seed % 2**31,
            "solve-limit": CLASP_LIMIT,
        }
        plain = ("sign_def", "rand_freq", "save_progress", "strengthen", "otfs", "reverse_arcs", "score_res")
        plain += ("score_other", "del_glue", "del_max", "init_watches")
        flags |= {name.replace("_", "-"): setting[name] for name in plain if name in setting}
        command = ["clasp", "-q", "--stats", *(f"--{name}={value}" for name, value in flags.items())]
        conflicts = _conflicts(command, four_colouring(instance))
        return conflicts if conflicts < CLASP_LIMIT else 10 * CLASP_LIMIT

    deleting = {"parent": "deletion", "values": ("basic", "sort", "ipSort")}
    knobs = [
        Knob("heuristic", ["Vsids", "Berkmin", "Vmtf"], "Vsids"),
        Knob("decay", (70, 99), 95, parent="heuristic", values=("Vsids",)),
        Knob("moved", (2, 64), 8, log=True, parent="heuristic", values=("Vmtf",)),
        Knob("restarts", ["L", "x", "F", "no"], "L"),
        Knob("interval", (5, 2000), 100, log=True, parent="restarts", values=("L", "x", "F")),
        Knob("growth", (1.05, 2.5), 1.5, parent="restarts", values=("x",)),
        Knob("deletion", ["basic", "sort", "ipSort", "no"], "basic"),
        Knob("deleted", (10, 100), 50, **deleting),
        Knob("del_glue", (0, 8), 2, **deleting),
        Knob("del_max", (50, 20_000), 2000, log=True, **deleting),
        Knob("sign_def", ["asp", "pos", "neg", "rnd"], "asp"),
        Knob("rand_freq", (0.0, 0.2), 0.0),
        Knob("save_progress", (0, 200), 0),
        Knob("strengthen", ["recursive", "local", "no"], "recursive"),
        Knob("otfs", ["0", "1", "2"], "0"),
        Knob("reverse_arcs", ["0", "1", "2", "3"], "0"),
        Knob("score_res", ["auto", "min", "set", "multiset"], "auto"),
        Knob("score_other", ["no", "loop", "all"], "no"),
        Knob("init_watches", ["rnd", "first", "least"], "first"),
    ]
    return Scenario("clasp", knobs, solve, instances=50, runs=510, test_runs=300)
