"""Small models in each ready solver's format, with their optima by enumeration."""

import importlib.util
import itertools
import shutil
from random import Random

import pytest

from studies.reading.study_file import load_study


def needing(solver, package):
    installed = importlib.util.find_spec(package) if package else shutil.which(solver)
    return pytest.param(solver, marks=pytest.mark.skipif(not installed, reason=f"{solver} is not installed"))


OPTIMISERS = [needing("cp-sat", "ortools"), needing("highs", "highspy"), needing("scip", "pyscipopt")]
SOLVERS = [*OPTIMISERS, needing("cadical", None)]


def knapsack(folder, solver, seed, *, maximize=True, items=10, limits=2, least=0):
    """A file, and its best objective or None. At `least` so many items must be taken."""
    random = Random(seed)
    rows = [[random.randint(1, 99) for _ in range(items)] for _ in range(limits)]
    values = [(sum(column) + random.randint(0, 9)) * (1 if maximize else -1) for column in zip(*rows, strict=True)]
    rows = [(row, sum(row) // 2) for row in rows] + [([-1] * items, -least)]
    path = folder / f"knapsack-{seed}.{'pb' if solver == 'cp-sat' else 'lp'}"
    (_write_proto if solver == "cp-sat" else _write_lp)(path, values, rows, maximize)
    choices = itertools.product((0, 1), repeat=items) if items < 15 else ()
    legal = (each for each in choices if all(_dot(row, each) <= limit for row, limit in rows))
    return path, (max if maximize else min)((_dot(values, each) for each in legal), default=None)


def _dot(factors, values):
    return sum(factor * value for factor, value in zip(factors, values, strict=True))


def _write_proto(path, values, rows, maximize):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    taken = [model.new_bool_var("") for _ in values]
    for row, limit in rows:
        model.add(_dot(row, taken) <= limit)
    (model.maximize if maximize else model.minimize)(_dot(values, taken))
    model.export_to_file(str(path))


def _write_lp(path, values, rows, maximize):
    def total(factors):
        return "\n".join(f" {factor:+} x{number}" for number, factor in enumerate(factors))

    lines = ["Maximize" if maximize else "Minimize", f" obj: {total(values)}", "Subject To"]
    lines += [f" c{number}: {total(row)} <= {limit}" for number, (row, limit) in enumerate(rows)]
    path.write_text("\n".join([*lines, "Binary", *(f" x{number}" for number in range(len(values))), "End\n"]))


def formula(folder, seed, variables=10, ratio=5):
    """A file, and whether it can be satisfied."""
    random = Random(seed)
    clauses = [
        [each * random.choice((1, -1)) for each in random.sample(range(1, variables + 1), 3)]
        for _ in range(round(ratio * variables))
    ]
    path = folder / f"formula-{seed}.cnf"
    lines = (" ".join(map(str, [*each, 0])) for each in clauses)
    path.write_text("\n".join(["c 1 2 0", f"p cnf {variables} {len(clauses)}", *lines, ""]))
    rows = itertools.product((False, True), repeat=variables) if variables < 15 else ()
    return path, any(all(any(row[abs(each) - 1] == (each > 0) for each in one) for one in clauses) for row in rows)


def model(folder, solver, seed):
    return formula(folder, seed) if solver == "cadical" else knapsack(folder, solver, seed, maximize=seed % 2 == 0)


def study_of(solver, *paths, arm=(), budget=(), goal="par10"):
    problem = {"kind": "custom", "instances": list(map(str, paths)), "minimize": goal}
    arms = {"a": {"algorithm": solver, **dict(arm)}}
    return load_study({"problem": problem, "budget": {"seconds": 20, **dict(budget)}, "arms": arms})


def run(study, params=None, instance=0):
    [arm], [problem] = study.arms, study.problems
    return arm.task(problem, problem.instances[instance], arm.defaults | arm.fixed | (params or {}), 7).run()
