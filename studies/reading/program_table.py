"""The keys of an arm that runs a program: its command, its output and its wrapper."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.problems.instance_sets import located
from solvers.runners.command import PLACEHOLDERS, Flags, check_command, named
from solvers.runners.program import Program
from solvers.runners.protocols import PROTOCOLS
from solvers.runners.wrapper import WRAPPER_PLACEHOLDERS, Wrapper
from solvers.values.errors import at, canonical
from solvers.values.files import File
from solvers.values.records import Budget
from studies.reading.other_tuners.file_space import FileParameter
from studies.reading.other_tuners.scenario_instances import check_folder
from studies.reading.output_table import read_output
from studies.reading.ranges import is_expression
from studies.reading.schema import ArmTable, WrapperTable, parse


def read_program(
    arm: str,
    table: ArmTable,
    files: dict[str, File],
    entries: list[tuple[str, Any]],
    parameters: list[str],
    budget: Budget,
    base: Callable[[str | None], Path],
    from_file: Mapping[str, FileParameter],
) -> Program:
    if callable(table.algorithm):
        raise InputError("give a function as the algorithm or a command, not both")
    arguments, wrapper = table.command or [], None
    further = ["flags"] * ("flags" not in parameters or "flags" in from_file)
    if table.wrapper is not None:
        with at("wrapper"):
            wrapper = _wrapper(arm, table, base)
        further += WRAPPER_PLACEHOLDERS
        if named(arguments).isdisjoint(("instance", "seed", "flags")):
            arguments = [*arguments, *PROTOCOLS[wrapper.protocol].arguments]
    with at("command"):
        command, shipped = check_command(arguments, base, budget, parameters, further, in_place=bool(wrapper))
    flags = None
    if "flags" in further and "flags" in named(command):
        labels = {name: each.label for name, each in from_file.items() if each.label is not None}
        of_smac = len(labels) < len(from_file) or (wrapper and wrapper.protocol != "irace")
        elsewhere = named(command).difference(PLACEHOLDERS, further)
        flags = Flags(tuple(name for name in parameters if name not in elsewhere), labels, "-" if of_smac else "--")
    with at("output"):
        output = None if table.output is None else read_output(table.output)
    label = table.algorithm or Path(next(iter(shipped), str(command[0]))).name
    optional = tuple(sorted({name for name, entry in entries if _may_be_inactive(entry)}))
    return Program(label, command, files | shipped, optional, output, flags, wrapper)


def _wrapper(arm: str, table: ArmTable, base: Callable[[str | None], Path]) -> Wrapper:
    if table.output is not None:
        raise InputError("its protocol says how the program answers, so the arm takes no output")
    keys = parse(WrapperTable, table.wrapper).model_dump()
    if keys["folder"] != "." and base(keys["folder"]) != base(None):  # It came from --set.
        keys["folder"] = os.path.abspath(located(keys["folder"], base(keys["folder"])))  # noqa: PTH100
    wrapper = Wrapper(arm=arm, base=os.path.abspath(base(None)), **keys)  # noqa: PTH100 (keeps links)
    with at("folder"):
        check_folder(wrapper.folder, base(None))
    return wrapper


def _may_be_inactive(entry: Any) -> bool:
    keys = {canonical(key): value for key, value in entry.items()} if isinstance(entry, dict) else {}
    return "when" in keys or any(is_expression(keys.get(side)) for side in ("low", "high"))
