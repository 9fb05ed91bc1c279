"""`convert`: a scenario of irace or SMAC as a study file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from solvers import InputError


def command(scenario: Annotated[Path, typer.Argument(help="A scenario file of irace or SMAC.")]) -> None:
    """Print the study file that does what a scenario of irace or SMAC does."""
    from studies.reading.documents import as_document
    from studies.reading.other_tuners.scenarios import read_scenario
    from studies.reading.study_file import build_study, load_study
    from studies.reading.toml_text import document_text
    from sweep.wording import printable

    if (converted := read_scenario(scenario)) is None:
        raise InputError(f"{scenario}: not a scenario of irace or SMAC")
    try:
        name, warnings = load_study(scenario).name, []
    except InputError as error:
        # The study may be meant for a machine that has its program or its interpreter.
        arms = {arm: table | {"command": ["true"]} for arm, table in converted.document["arms"].items()}
        name = build_study(as_document(converted.document | {"arms": arms}), scenario).name
        warnings = [f"Warning: it can't start on this machine: {error}"]
        print(*warnings, file=sys.stderr)
    for comment in (
        "Paths are relative to the scenario's folder, so save this file there.",
        *converted.notes,
        *warnings,
    ):
        print(f"# {printable(comment)}")
    print(document_text({"name": name, **converted.document}), end="")
