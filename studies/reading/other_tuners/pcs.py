"""PCS files, in the old form of ParamILS and the new one of SMAC 2.10 and AClib 2."""

import re
from contextlib import suppress
from pathlib import Path

from solvers import InputError
from solvers.values.parameters import parse_real
from studies.reading.other_tuners.file_space import FileParameter, FileSpace, Rule, Written, meaningful_lines, placed
from studies.reading.other_tuners.r_syntax import Constant, Name, Node, call

_NAME = r"([^\s{}\[\]|=,]+)"
_CHOICE = re.compile(_NAME + r"(?:\s+(categorical|ordinal))?\s*\{([^{}]*)\}\s*\[([^\[\]]*)\]")
_RANGE = re.compile(_NAME + r"(?:\s+(real|integer))?\s*\[([^\[\],]*),([^\[\],]*)\]\s*\[([^\[\]]*)\]\s*(log|i?l?|li)")
_CONDITION = re.compile(_NAME + r"\s*\|(.*)")
_CLAUSES = (
    re.compile(_NAME + r"\s+(in)\s*\{([^{}]*)\}"),
    re.compile(_NAME + r"\s+(==|!=|<|>)\s*(\S+)"),
    re.compile(r"([^\s=!<>]+)\s*(==|!=|<|>)\s*(\S+)"),
)


def read_pcs(text: str, path: Path) -> FileSpace:
    space, defaults, rules = FileSpace(), Written(), []
    for line, place in meaningful_lines(text, path):
        line = line.replace('"', "").replace("'", "")
        with placed(place):
            if line.startswith("{") or _CONDITION.fullmatch(line):
                rules.append((line, place))  # They may name parameters that come later.
            elif line not in ("Conditionals:", "Forbidden:"):
                parameter, default = _parameter(line, place)
                space.add(parameter)
                defaults[parameter.name] = _value(parameter, default)
    for line, place in rules:
        with placed(place):
            if not line.startswith("{") and (match := _CONDITION.fullmatch(line)):
                child, options = space.named(match[1]), match[2].split("||")
                node = call("|", *(call("&", *(_clause(space, c) for c in each.split("&&"))) for each in options))
                earlier = child.condition.node.arguments if child.condition else ()  # type: ignore[union-attr]
                child.condition = Rule(call("&", *earlier, node), place)
            else:
                space.forbidden.append(Rule(_forbidden(space, line), place))
    space.settings.append((defaults, str(path)))
    return space


def _parameter(line: str, place: str) -> tuple[FileParameter, str]:
    """With its default."""
    if match := _CHOICE.fullmatch(line):
        name, kind, listed, default = match.groups()
        if not all(values := tuple(value.strip() for value in listed.split(","))):
            raise InputError(f"{name} has an empty value")
        return FileParameter(name, place, str, values, ordered=kind == "ordinal"), default
    if match := _RANGE.fullmatch(line):
        name, kind, low, high, default, marks = match.groups()
        whole = kind == "integer" or "i" in marks
        parameter = FileParameter(name, place, int if whole else float, log="l" in marks)
        with placed(name):
            parameter.bounds = first, last = parse_real(low), parse_real(high)
            if not first <= parse_real(default) <= last:
                raise InputError(f"its default {default.strip()} is not from {low.strip()} to {high.strip()}")
        return parameter, default
    raise InputError(
        "expected a parameter such as x {a, b} [a] or x real [0, 1] [0.5], a condition such as y | x in {a}, "
        "or a forbidden combination such as {x=a, y=b}"
    )


def _value(parameter: FileParameter, text: str) -> str | float:
    """A choice that is a number may be spelt in another way."""
    text = text.strip()
    if not parameter.values:
        with placed(parameter.name):
            return parse_real(text)
    if text in parameter.values:
        return text
    for value in parameter.values:
        with suppress(ValueError):
            if float(value) == float(text):
                return value
    raise InputError(f"{text!r} is not among the values of {parameter.name}")


def _clause(space: FileSpace, text: str) -> Node:
    match = next(filter(None, (pattern.fullmatch(text.strip()) for pattern in _CLAUSES)), None)
    if not match:
        raise InputError(f"expected a test such as x in {{a, b}}, x == a or x > 3, got {text.strip()[:80]!r}")
    parent, sign = space.named(match[1]), match[2]
    values = [_value(parent, each) for each in (match[3].split(",") if sign == "in" else [match[3]])]
    if sign in "<>" and parent.values:
        if not parent.ordered:
            raise InputError(f"{parent.name} is not ordinal, so {sign} means nothing")
        place = parent.values.index(str(values[0]))
        sign, values = "in", list(parent.values[:place] if sign == "<" else parent.values[place + 1 :])
    if sign == "in":
        return call("%in%", Name(parent.name), call("c", *map(Constant, values)))
    return call(sign, Name(parent.name), Constant(values[0]))


def _forbidden(space: FileSpace, line: str) -> Node:
    pairs = [re.fullmatch(rf"\s*{_NAME}\s*=([^=]+)", each) for each in line[1:-1].split(",")]
    if not line.endswith("}") or not all(pairs):
        raise InputError("expected a forbidden combination such as {x=a, y=b}. Put any other rule in search.forbid")
    values = [(pair[1], _value(space.named(pair[1]), pair[2])) for pair in pairs if pair]
    return call("&", *(call("==", Name(name), Constant(value)) for name, value in values))
