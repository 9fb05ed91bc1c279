"""A setting as the lines of a study file."""

import re
from dataclasses import asdict
from typing import Any

from solvers.runners.adapted import Adapted
from solvers.runners.program import Program
from solvers.values.parameters import Params
from studies.arm import Arm
from studies.reading.toml_text import table_text


def recipe(arm: Arm, params: Params) -> str:
    """An `[arms.NAME]` table with the searched parameters, any other that is off its default, and the budget."""
    solver: dict[str, Any] = {"algorithm": arm.algorithm}
    setting = params
    if arm.own and isinstance(arm.own.solver, Adapted):
        solver["algorithm"] += ".py" * (f"{arm.algorithm}.py" in arm.own.solver.files)
        params = arm.own.solver.changes(params)
    if arm.own and isinstance(arm.own.solver, Program):
        solver["command"] = arm.own.solver.command_for(params)
        if flags := arm.own.solver.flags:
            words = {"{flags}": [re.sub(r"(\{\w+\})", r"{\1}", word) for word in flags.of(params)]}
            solver["command"] = [word for item in solver["command"] for word in words.get(item, [item])]
            params = {name: value for name, value in params.items() if name not in flags.names}
        if wrapper := arm.own.solver.wrapper:
            keys = asdict(wrapper).items()
            solver["wrapper"] = {k: value for k, value in keys if k not in ("arm", "base") and value is not None}
            if not wrapper.names_as_written:
                del solver["wrapper"]["names_as_written"]
            if wrapper.shell and flags:
                solver["wrapper"]["shell"] = wrapper.shell.replace("{flags}", flags.line(setting))
        if output := arm.own.solver.output:
            codes = {"solved_codes": output.solved_codes, "unsolved_codes": output.unsolved_codes}
            solver["output"] = {key: value for key, value in codes.items() if value} | output.patterns
    implied = {} if arm.own else {name: value for name, value in arm.defaults.items() if name not in arm.axes}
    named = {name: value for name, value in params.items() if implied.get(name) != value}
    return table_text(["arms", arm.name], solver | named | {"budget": arm.final_budget.as_table()})
