"""Commands for the user to paste into a shell."""

import os
import shlex
import shutil
import sys
from pathlib import Path


def command_line(*arguments: object) -> str:
    return shlex.join([_python(), "-m", "sweep", *map(_word, arguments)])


def _python() -> str:
    """`python` only where that is this Python: the shell may not have our virtual environment active."""
    found = shutil.which("python")
    if found and Path(found).parent == Path(sys.executable).parent:
        return "python"
    relative = os.path.relpath(sys.executable)
    return relative if os.sep in relative and not relative.startswith("..") else sys.executable


def _word(argument: object) -> str:
    text = str(argument)
    return f"./{text}" if isinstance(argument, Path) and text.startswith("-") else text
