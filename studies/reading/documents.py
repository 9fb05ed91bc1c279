"""A study's tables, from a TOML file or from a dict."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.values.text import read_text

MAX_STUDY_BYTES = 4 * 2**20


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MAX_STUDY_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_STUDY_BYTES // 2**20} MiB for a study")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: TOML with numbers too long or nesting too deep for a study") from None


def as_document(value: Any) -> Any:
    """A copy with the types that TOML has, apart from callables. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): as_document(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        return value
    if hasattr(value, "tolist"):
        return as_document(value.tolist())
    if isinstance(value, set | frozenset):
        return sorted(map(as_document, value), key=repr)
    if hasattr(value, "__iter__") and not isinstance(value, str | bytes):
        return list(map(as_document, value))
    return value
