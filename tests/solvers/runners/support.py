"""Solvers of a few lines, and their runs as a worker does them."""

import json
import textwrap

from cluster.runs import Order, attempt
from tests.solvers.test_own import CUSTOM, FUNCTION, task_of

SPIN = "while :; do :; done"
BURN = """
import time
def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
"""


def command(*arguments, output=""):
    return f"{CUSTOM}command = {json.dumps(arguments)}\n" + f"output = {{ {output} }}\n" * bool(output)


def shell(script, output="", *arguments):
    return command("sh", "-c", script, "sh", *arguments, output=output)


def function_task(folder, body, *overrides, top="", files=None):
    code = f"{BURN}\n{top}\ndef solve(instance, seed, budget):\n{textwrap.indent(body, '    ')}"
    return task_of(folder, CUSTOM + FUNCTION, {"mine.py": code} | (files or {}), *overrides)


def report_of(task, time_limit=300, cores=1):
    return attempt(Order(task, time_limit, cores), "node")
