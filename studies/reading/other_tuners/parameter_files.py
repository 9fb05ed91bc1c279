"""Telling irace's parameter files from PCS files."""

from pathlib import Path

from solvers import InputError
from studies.reading.other_tuners.file_space import FileSpace, meaningful_lines
from studies.reading.other_tuners.irace_parameters import LABELLED, read_irace_parameters
from studies.reading.other_tuners.pcs import read_pcs


def parse_space(text: str, path: Path, shell: bool = False) -> FileSpace:
    """With `shell`, its values are for a shell's line."""
    if path.suffix in (".json", ".yaml", ".yml"):
        raise InputError(f"{path}: ConfigSpace's JSON and YAML are not read: write the space as PCS")
    first = next(meaningful_lines(text, path), [""])[0]
    is_irace = LABELLED.match(first) or first == "[global]" or not (path.suffix == ".pcs" or set(first) & set("[{"))
    space = read_irace_parameters(text, path, shell) if is_irace else read_pcs(text, path)
    if not space.parameters:
        raise InputError(f"{path}: it declares no parameters")
    return space
