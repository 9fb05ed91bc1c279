"""Results folders with figures of the test's choosing, written by the real store."""

import json

from sweep.store import schema
from sweep.store.manifest import write_manifest
from sweep.store.writer import TableWriter

HOSTILE = [
    "<script>alert(1)</script>",
    '=HYPERLINK("x","y")',
    r"\input{x} 100% $a_b^c$ & #1 ~",
    "[red]a[/red] | *b* `c` [/oops] :smile:",
    "</svg><img src=x onerror=alert(1)>'",
]


def runs(arm, costs, *, first_seed=0, **columns):
    """A validation run for each cost. None is a failed run, and a list gives a column a value for each run."""
    rows = []
    for index, cost in enumerate(costs):
        own = {name: value[index] if isinstance(value, list) else value for name, value in columns.items()}
        size = own.get("instance_size", 480)
        rows.append(
            {
                "study": "made-up",
                "arm": arm,
                "algorithm": "annealing",
                "problem": "edge-matching",
                "instance": "board",
                "instance_digest": own.get("instance", "board"),
                "instance_size": size,
                "trial": -1 if own.get("phase") == "baseline" else 0,
                "phase": "validation",
                "seed": first_seed + index,
                "status": "failed" if cost is None else "ok",
                "score": None if cost is None else size - float(cost),
                "cost": None if cost is None else float(cost),
                "solved": bool(cost == 0),
                "evaluations": None if cost is None else 1000,
                "cpu_seconds": None if cost is None else 0.5,
                "params": json.dumps({"t_start": 1.0 if own.get("phase") == "baseline" else 0.3}),
                "budget_evaluations": 1000,
                "minimize": "cost",
                **own,
            }
        )
    return rows


def on_instances(name, table, **columns):
    """A row of costs for each instance of a custom problem."""
    custom = {"problem": "custom", "instance_size": 1} | columns
    rows = [row for place, costs in enumerate(table) for row in runs(name, costs, instance=f"i{place}", **custom)]
    return [row | {"score": None if row["cost"] is None else -row["cost"]} for row in rows]


def folder(path, *row_lists, study=None, trials=(), trial_schema=schema.TRIALS):
    path.mkdir(parents=True)
    write_manifest(path, study or {"name": "made-up"})
    rows = [{"run_id": f"r{number}", **row} for number, row in enumerate(row for rows in row_lists for row in rows)]
    for name, table_schema, content in (("runs", schema.RUNS, rows), ("trials", trial_schema, trials)):
        writer = TableWriter(path / name, table_schema)
        for row in content:
            writer.add(row)
        writer.flush()
    return path
