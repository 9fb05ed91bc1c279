"""What a program printed: read back from its files, and quoted when its run fails."""

import os
import shlex
from pathlib import Path

from solvers.runners.output import Passage, decoded
from solvers.runners.supervisor import Ending
from solvers.values.text import MAX_FILE_BYTES

_LINES_QUOTED = 8
_CHARACTERS_QUOTED = 1200


def account(command: list[str], ending: Ending, passages: list[Passage], errors: str) -> str:
    """What someone needs to repeat the run by hand."""
    lines = [f"  command: {shlex.join(command)}"]
    lines += [f"  exit code: {ending.code}"] * (ending.code is not None)
    for title, text in (("output", "".join(each.text for each in passages[-50:])), ("error output", errors)):
        if last := text.strip()[-_CHARACTERS_QUOTED:].splitlines()[-_LINES_QUOTED:]:
            lines += [f"  last {title}:", *(f"    {line}" for line in last)]
    return "\n".join(lines)


def last_text(path: Path) -> str:
    return decoded(_tail(path)[0])


def _tail(path: Path) -> tuple[bytes, int]:
    """The end of a file, and the offset at which it begins."""
    try:
        with path.open("rb") as file:
            start = file.seek(max(0, os.fstat(file.fileno()).st_size - MAX_FILE_BYTES))
            return file.read(), start
    except FileNotFoundError:
        return b"", 0


def passages_in(stdout: Path, ending: Ending) -> list[Passage]:
    raw, offset = _tail(stdout)
    passages, start = [], 0
    for size, seconds in ending.marks:
        if (end := raw.rfind(b"\n", start, max(size - offset, 0)) + 1) > start:
            passages.append(Passage(decoded(raw[start:end]), min(seconds, ending.cpu_seconds)))
            start = end
    return [*passages, Passage(decoded(raw[start:]), ending.cpu_seconds)]
