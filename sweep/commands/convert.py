"""`convert`: a scenario of irace or SMAC as a study file."""

from pathlib import Path
from typing import Annotated

import typer

from solvers import InputError


def command(scenario: Annotated[Path, typer.Argument(help="A scenario file of irace or SMAC.")]) -> None:
    """Print the study file that does what a scenario of irace or SMAC does."""
    from studies.reading.other_tuners.scenarios import read_scenario
    from studies.reading.study_file import load_study
    from studies.reading.toml_text import document_text

    if (converted := read_scenario(scenario)) is None:
        raise InputError(f"{scenario}: not a scenario of irace or SMAC")
    name = load_study(scenario).name
    for comment in ("Paths are relative to the scenario's folder, so save this file there.", *converted.notes):
        print(f"# {comment}")
    print(document_text({"name": name, **converted.document}), end="")
