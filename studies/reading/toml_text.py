"""Writing a study's tables as TOML."""

import json
import re
from collections.abc import Mapping
from typing import Any

_WIDTH = 120


def document_text(document: Mapping[str, Any]) -> str:
    plain = {key: value for key, value in document.items() if not isinstance(value, dict)}
    tables = [table_text([key], value) for key, value in document.items() if key not in plain and key != "arms"]
    arms = [table_text(["arms", name], arm) for name, arm in document["arms"].items()]
    return "\n\n".join([table_text([], plain), *tables, *arms]) + "\n"


def table_text(keys: list[str], table: Mapping[str, Any]) -> str:
    lines = [f"[{'.'.join(map(key_text, keys))}]"] if keys else []
    for name, value in table.items():
        line = f"{key_text(name)} = {_value(value)}"
        if len(line) > _WIDTH and isinstance(value, list):
            line = "\n".join([f"{key_text(name)} = [", *(f"    {_value(item)}," for item in value), "]"])
        lines.append(line)
    return "\n".join(lines)


def key_text(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """JSON spells numbers, switches and text as TOML does."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key_text(name)} = {_value(item)}' for name, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
