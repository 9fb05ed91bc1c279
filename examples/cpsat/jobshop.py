"""CP-SAT proves the shortest schedule of a job shop, and a few plain lines check it.

An instance has a line for each job, with the machine and the duration of each of its steps.
"""

from itertools import pairwise

from ortools.sat.python import cp_model


def read(text):
    rows = [list(map(int, line.split())) for line in text.splitlines()]
    return [list(zip(row[::2], row[1::2], strict=True)) for row in rows]


def solve(instance, seed, budget, linearization_level=1, symmetry_level=2, cp_model_presolve=True):
    jobs, model = read(instance), cp_model.CpModel()
    horizon = sum(duration for job in jobs for _, duration in job)
    makespan, by_machine = model.new_int_var(0, horizon, ""), {}
    starts = [[model.new_int_var(0, horizon, "") for _ in job] for job in jobs]
    for job, times in zip(jobs, starts, strict=True):
        for (machine, duration), start, following in zip(job, times, [*times[1:], makespan], strict=True):
            model.add(start + duration <= following)
            by_machine.setdefault(machine, []).append(model.new_fixed_size_interval_var(start, duration, ""))
    for intervals in by_machine.values():
        model.add_no_overlap(intervals)
    model.minimize(makespan)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.random_seed = seed
    solver.parameters.max_time_in_seconds = budget.seconds
    solver.parameters.linearization_level = linearization_level
    solver.parameters.symmetry_level = symmetry_level
    solver.parameters.cp_model_presolve = cp_model_presolve
    if solver.solve(model) != cp_model.OPTIMAL:
        return {"solved": False}
    solution = [[solver.value(start) for start in times] for times in starts]
    return {"solved": True, "cost": solver.objective_value, "solution": solution}


def check(instance, answer):
    """False if two steps overlap, and else the schedule's true length."""
    orders, by_machine = [], {}
    for job, times in zip(read(instance.read_text()), answer["solution"], strict=True):
        orders.append([(start, start + duration) for (_, duration), start in zip(job, times, strict=True)])
        for (machine, _), step in zip(job, orders[-1], strict=True):
            by_machine.setdefault(machine, []).append(step)
    orders += map(sorted, by_machine.values())
    legal = all(before[1] <= after[0] for steps in orders for before, after in pairwise([(0, 0), *steps]))
    return legal and max(steps[-1][1] for steps in orders)
