"""Telling a scenario of irace or SMAC from a study file."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path

from solvers import InputError
from solvers.values.errors import canonical
from solvers.values.text import read_text
from studies.reading.documents import MAX_STUDY_BYTES
from studies.reading.other_tuners.irace_options import OPTIONS
from studies.reading.other_tuners.irace_scenario import read_irace_scenario
from studies.reading.other_tuners.options import Scenario
from studies.reading.other_tuners.smac_scenario import read_smac_scenario

_OF_A_STUDY = re.compile(r"(?mi)^[ \t]*(\[+[ \t]*(problem|arms)\b|(problem|arms)[ \t]*[.=])")
_OF_SMAC = re.compile(
    r"(?mi)^[ \t]*(algo|algo[-_]?exec|param[-_]?file|pcs[-_](file|fn)|run[-_]?obj(ective)?)[ \t]*[=: \t]"
)
_OF_IRACE = re.compile(rf"(?mi)^[ \t]*({'|'.join(set(OPTIONS) - {'seed', 'instances'})})[ \t]*(=|<<?-)")
_INCLUDES = re.compile(r"(?m)^[ \t]*(source|include\.scenario)\(")


def read_scenario(path: Path) -> Scenario | None:
    """None if the file isn't one."""
    if path.suffix == ".toml":
        return None
    text = read_text(path, lenient=True)
    if len(text) > MAX_STUDY_BYTES or _OF_A_STUDY.search(text):
        return None
    with suppress(ValueError, RecursionError):
        if "arms" in map(canonical, tomllib.loads(text)):
            return None
    if _OF_SMAC.search(text):
        return read_smac_scenario(text, path)
    if _OF_IRACE.search(text) or _INCLUDES.search(text):
        return read_irace_scenario(text, path)
    if path.suffix == ".txt":
        raise InputError(
            f"{path}: neither a study file, with [problem] and [arms.NAME], nor a scenario of irace or SMAC"
        )
    return None
