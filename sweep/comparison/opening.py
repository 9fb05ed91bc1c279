"""From what the user names to the sources under comparison."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from solvers import InputError
from studies.reading.tables import read_table
from sweep.comparison.imported import Meaning, frame_table, imported_source
from sweep.comparison.sources import Source
from sweep.store.folder import is_live
from sweep.store.manifest import read_manifest

_NO_TABLES = (".toml", ".json", ".html", ".parquet")

Given = str | os.PathLike[str] | pd.DataFrame
"""A results folder, `Results`, or results from elsewhere in a file or a DataFrame."""


def open_sources(given: Sequence[Given], warnings: list[str], meaning: Meaning | None = None) -> list[Source]:
    if not given:
        raise InputError("name at least one results folder or table")
    meaning, frames = meaning or Meaning(), sum(isinstance(each, pd.DataFrame) for each in given)
    distinct: dict[Path | int, Path | pd.DataFrame] = {}
    for each in given:
        own = each if isinstance(each, pd.DataFrame) else Path(each)
        if (key := own.resolve() if isinstance(own, Path) else id(own)) in distinct:
            warnings.append(
                f"{own if isinstance(own, Path) else 'A DataFrame'} is given more than once, and counts once."
            )
        distinct.setdefault(key, own)
    names = [key.name for key in distinct if isinstance(key, Path)]
    sources: list[Source] = []
    for key, own in distinct.items():
        if isinstance(own, pd.DataFrame):
            name = "DataFrame" + f" {len(sources) + 1}" * (frames > 1)
            sources.append(imported_source(frame_table(own, name), name, meaning, warnings))
            continue
        name = key.name if isinstance(key, Path) and names.count(key.name) == 1 else str(own)
        if own.exists() and not own.is_dir() and own.suffix.lower() not in _NO_TABLES:
            sources.append(imported_source(read_table(own), name, meaning, warnings))
        elif own.suffix.lower() in (".csv", ".tsv") and not own.exists():
            raise InputError(f"{own}: no such file")
        else:
            sources.append(Source(own, name, read_manifest(own), is_live(own)))
    if meaning.options and all(source.imported is None for source in sources):
        raise InputError(
            f"{meaning.options[0]} applies only to a table: a results folder has its study's goal and budget"
        )
    warnings += [f"{source.name} is still running, so its figures may change." for source in sources if source.live]
    return sources
