"""Our times and peak memory beside GNU time's, and what we add to a run.

GNU time runs inside our run, so both measure the very same one. It can't be put around a call, so a function is set
beside the clocks that it reads itself, and beside GNU time's peak for a new process that makes the same call.
"""

import pickle
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cluster.runs import Order, attempt
from studies.reading.study_file import load_study
from tests.support import ROOT

RUNS = 20
SCRIPT = '#!/bin/sh\nzcat "$1" | minisat -verb=0\n'
CALLER = """
import sys, time, types
import jobshop

def solve(instance, seed, budget):
    wall, cpu = time.monotonic(), time.process_time()
    answer = jobshop.solve(instance, seed, budget)
    return answer | {"wall": time.monotonic() - wall, "cpu": time.process_time() - cpu}

if __name__ == "__main__":
    answer = solve(open(sys.argv[1]).read(), int(sys.argv[2]), types.SimpleNamespace(seconds=60))
    sys.exit(0 if answer["solved"] else 1)
"""


def results(folder, instances, arm, cores=1, runs=RUNS):
    budget = {"seconds": 60, "clock": "wall", "memory": "2 GB"}
    problem = {"kind": "custom", "instances": str(folder / instances)}
    study = load_study({"problem": problem, "budget": budget, "search": {"minimize": "par10"}, "arms": {"a": arm}})
    (arm,), (problem,) = study.arms, study.problems
    for seed in range(runs):
        instance = problem.instances[seed % len(problem.instances)]
        task = pickle.loads(pickle.dumps(arm.task(problem, instance, {}, seed, "validation")))
        report = attempt(Order(task, 600, cores), "")
        assert report.result and report.result.solved, report.error
        yield instance, report


def timed(folder):
    return [shutil.which("time"), "--quiet", "-o", str(folder / "time"), "-f", "%e %U %S %M"]


def gnu_time(folder):
    wall, user, system, kilobytes = map(float, (folder / "time").read_text().split())
    return wall, user + system, kilobytes * 1024


def show(title, pairs):
    print(title)
    for place, (name, slack) in enumerate({"wall seconds": 0.02, "CPU seconds": 0.02, "peak bytes": 0}.items()):
        both = [(ours[place], theirs[place]) for ours, theirs in pairs]
        agree = sum(abs(ours - theirs) <= max(0.05 * theirs, slack) for ours, theirs in both)
        ours, theirs = max(both, key=lambda pair: abs(pair[0] - pair[1]) / max(0.05 * pair[1], slack))
        median = statistics.median(theirs for _, theirs in both)
        print(f"  {name}: {agree} of {len(both)} agree; median {median:.4g}; the worst is {ours:.4g} for {theirs:.4g}")


def overhead(folder, arm, direct):
    """The first run starts the processes that stay."""
    ours = [report.wall_seconds for _, report in results(folder, "shops", arm, runs=301)][1:]
    began = time.perf_counter()
    for _ in ours:
        direct()
    return 1000 * (sum(ours) - (time.perf_counter() - began)) / len(ours)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for example, generator in {
            "minisat": ["make_formulas.py", "20", "210"],
            "cpsat": ["make_instances.py"],
        }.items():
            shutil.copytree(ROOT / "examples" / example, folder, dirs_exist_ok=True)
            subprocess.run([sys.executable, *generator], cwd=folder, check=True)
        (folder / "run.sh").write_text(SCRIPT)
        (folder / "caller.py").write_text(CALLER)
        (folder / "nothing.py").write_text("def solve(*_): return 0")

        def ours(report):
            return report.result.wall_seconds, report.result.cpu_seconds, report.result.peak_memory

        minisat = {"command": [*timed(folder), "sh", str(folder / "run.sh"), "{instance}"]}
        runs = results(folder, "train", minisat | {"output": {"solved_codes": [10, 20]}})
        show("minisat in a shell script", [(ours(report), gnu_time(folder)) for _, report in runs])

        program = [*timed(folder), sys.executable, str(folder / "caller.py")]
        runs = results(
            folder, "shops", {"command": [*program, "{instance}", "{seed}"], "output": {"solved_codes": 0}}, 2
        )
        show("CP-SAT as a program", [(ours(report), gnu_time(folder)) for _, report in runs])

        pairs = []
        for instance, report in results(folder, "shops", {"algorithm": f"{folder}/caller.py:solve"}, 2):
            subprocess.run([*program, instance.file.path, str(report.result.seed)], check=True)
            own = report.result.metrics
            pairs.append((ours(report), (own["wall"], own["cpu"], gnu_time(folder)[2])))
        show("CP-SAT as a function", pairs)

        program = overhead(folder, {"command": ["true"], "output": {"solved_codes": 0}}, lambda: subprocess.run("true"))
        function = overhead(folder, {"algorithm": f"{folder}/nothing.py:solve"}, lambda: None)
        print(f"Our overhead for a run: {program:.1f} ms for a program, {function:.1f} ms for a function")


if __name__ == "__main__":
    main()
