"""A setting as the lines of a study file."""

import json
import re
from dataclasses import asdict
from typing import Any

from solvers.own.program import Program
from solvers.parameters import Params
from studies.arm import Arm


def recipe(arm: Arm, params: Params) -> str:
    """An `[arms.NAME]` table with the searched parameters, any other that is off its default, and the budget."""
    solver: dict[str, Any] = {"algorithm": arm.algorithm}
    if arm.own and isinstance(arm.own.solver, Program):
        solver["command"] = arm.own.solver.command_for(params)
        if output := arm.own.solver.output:
            codes = {"solved_codes": output.solved_codes, "unsolved_codes": output.unsolved_codes}
            solver["output"] = {key: value for key, value in codes.items() if value} | output.patterns
    limits = {name: limit for name, limit in asdict(arm.budget).items() if limit is not None}
    budget = ", ".join(f"{name} = {limit}" for name, limit in limits.items())
    implied = {} if arm.own else {name: value for name, value in arm.defaults.items() if name not in arm.axes}
    named = {name: value for name, value in params.items() if implied.get(name) != value}
    lines = [f"{_key(name)} = {_value(value)}" for name, value in (solver | named).items()]
    return "\n".join([f"[arms.{_key(arm.name)}]", *lines, f"budget = {{ {budget} }}"])


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """JSON spells numbers, switches, text and lists as TOML does."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(name)} = {_value(item)}' for name, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
