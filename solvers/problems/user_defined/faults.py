"""Short messages, with the user's line, for whatever goes wrong in the code of a problem."""

import linecache
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solvers.user_code.installed import is_users_code
from solvers.values.errors import InputError

_LONGEST_REASON = 240
_PREAMBLES = ("Failed in ", "During:", "File ", "This error may have been caused")


@contextmanager
def users_code(what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise raised(what, error) from None


def raised(what: str, error: BaseException) -> InputError:
    frames = [each for each in traceback.extract_tb(error.__traceback__) if is_users_code(each.filename)]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{what}: {cause}" + "".join(_place(each.filename, each.lineno or 1) for each in frames[-1:]))


def compiler_fault(dispatcher: Any, types: dict[str, Any], wanted: str) -> InputError:
    """Why a function can't be compiled for these types of arguments, or doesn't return what is wanted."""
    code, arguments = dispatcher.py_func.__code__, tuple(types.values())
    name, definition = dispatcher.py_func.__name__, _place(code.co_filename, code.co_firstlineno)
    if not code.co_argcount - len(dispatcher.py_func.__defaults__ or ()) <= len(arguments) <= code.co_argcount:
        return InputError(f"{name} must take ({', '.join(types)}){definition}")
    try:
        returned = dispatcher.get_call_template(arguments, {}) and dispatcher.nopython_signatures[-1].return_type
    except Exception as error:  # Numba raises many kinds.
        text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        places = re.findall(r'File "([^"]+)", line (\d+)| at (\S.*?) \((\d+)\)', text)
        found = [(a or c, int(b or d)) for a, b, c, d in places if is_users_code(a or c)]
        return InputError(f"Numba can't compile {name}: {_reason(text)}{_place(*found[0]) if found else definition}")
    if not dispatcher._can_compile and not dispatcher.typingctx.resolve_function_type(dispatcher._type, arguments, {}):
        return InputError(f"{name} has no signature for its arguments, ({', '.join(map(str, arguments))}){definition}")
    return InputError(f"{name} must return {wanted} on every path, but returns {returned}{definition}")


def _reason(text: str) -> str:
    if match := re.search(r"No implementation of function .*\s+>>> (.*)", text):
        reason = f"it has no {match[1]}"
    else:
        lines = (line.strip() for line in text.splitlines())
        reason = next((line for line in lines if line and not line.startswith(_PREAMBLES)), "unknown reason")
    reason = re.sub(r" of type Module\(<module ('[\w.]+').*", r" of \1", reason)
    return reason if len(reason) <= _LONGEST_REASON else f"{reason[:_LONGEST_REASON]}..."


def _place(file: str, line: int) -> str:
    source = linecache.getline(file if file.startswith("<") else str(Path(file).absolute()), line).strip()
    return f"\n  {Path(file).name}, line {line}" + f": {source}" * bool(source)
