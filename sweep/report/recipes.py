"""A setting as the lines of a study file."""

import json
import re
from dataclasses import asdict
from typing import Any

from solvers.own import Program
from solvers.parameters import Params
from studies.arm import Arm


def recipe(arm: Arm, params: Params) -> str:
    """An `[arms.NAME]` table with the searched parameters, any other that is off its default, and the budget."""
    solver: dict[str, Any] = {"algorithm": arm.algorithm}
    if arm.own and isinstance(arm.own.solver, Program):
        inactive = [f"{{{name}}}" for name in arm.own.solver.optional if name not in params]
        solver["command"] = [item for item in arm.own.solver.command if not any(each in str(item) for each in inactive)]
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
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
