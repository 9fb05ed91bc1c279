"""The line that irace hands to a shell. What the user wrote is the shell's to read, but a file's name stays text."""

import re
import shlex
from collections.abc import Mapping
from typing import NamedTuple

SHELL = "/bin/sh"

_HARMLESS = re.compile(r"[\w@%+=:,./-]*")
_REFERENCES = {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}
"""How a variable is read, outside quotes and within each kind."""


class Piece(NamedTuple):
    """What a placeholder stands for: a name, and then code."""

    name: str = ""
    code: str = ""


def shell_line(command: list[str], template: str, pieces: Mapping[str, Piece]) -> str:
    """A name that the shell would alter is put into a variable, so that nothing in it runs wherever it stands."""
    line, variables = f"{shlex.join(command)} ", {}
    for place, part in enumerate(re.split(rf"\{{({'|'.join(pieces)})\}}", template)):
        name, code = pieces[part] if place % 2 else ("", part)
        if not _HARMLESS.fullmatch(name):
            variables[f"sweep_{part}"] = name
            name = _REFERENCES[_open_quote(line)] % f"sweep_{part}"
        line += name + code
    return "".join(f"{variable}={shlex.quote(name)}; " for variable, name in variables.items()) + f"{line} 2>&1"


def leading_name(text: str) -> Piece:
    """An instance's words begin with a quoted path where we put its folder, or its whole name, in front."""
    quoted = re.match(r"""'/[^']*'(?:"'"'[^']*')*""", text)
    return Piece(shlex.split(quoted[0])[0], text[quoted.end() :]) if quoted else Piece(code=text)


def _open_quote(line: str) -> str:
    """The quote that is open at its end, if any. Within `$(...)` quoting starts anew."""
    opened, before = [""], ""
    for sign in line:
        inner = opened[-1]
        if before == "\\" and inner != "'":
            sign = ""
        elif (sign, inner) in (("'", "'"), ('"', '"'), (")", "(")):
            opened.pop()
        elif (inner in ("", "(") and sign in "'\"(") or (inner == '"' and before + sign == "$("):
            opened.append(sign)
        before = sign
    return opened[-1].strip("(")
