"""PCS files, in the old form of ParamILS and the new one of SMAC 2.10 and AClib 2."""

import re
from contextlib import suppress
from itertools import product
from pathlib import Path

from solvers import InputError
from solvers.values.parameters import parse_real
from studies.reading.numerals import is_number
from studies.reading.other_tuners.file_space import FileParameter, FileSpace, Rule, Written, meaningful_lines, placed
from studies.reading.other_tuners.r_syntax import Call, Constant, Name, Node, call, parse_expression
from studies.reading.other_tuners.r_values import COMPARISONS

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
    if line.endswith("}") and re.search("==|!=|[<>]|&&|[|]{2}", line) and not _names_a_pair(space, line):
        return _in_r(space, parse_expression(line[1:-1].replace("%", "%%")))
    pairs = [re.fullmatch(rf"\s*{_NAME}\s*=([^=]+)", each) for each in line[1:-1].split(",")]
    if not line.endswith("}") or not all(pairs):
        raise InputError("expected a forbidden combination such as {x=a, y=b}, or an expression such as {x > y}")
    values = [(pair[1], _value(space.named(pair[1]), pair[2])) for pair in pairs if pair]
    return call("&", *(call("==", Name(name), Constant(value)) for name, value in values))


def _names_a_pair(space: FileSpace, line: str) -> bool:
    """A name or a value may itself hold < or >."""
    name, _, value = line[1:].partition("=")
    return name.strip() in space.parameters and not value.startswith("=")


def _in_r(space: FileSpace, node: Node) -> Node:
    """SMAC 2.10's expressions write a value without quotes, and count a choice that spells a number as that number."""
    match node:
        case Call(sign, [left, right]) if sign in COMPARISONS and _is_word(space, left) and _is_word(space, right):
            return _compared_words(space, sign, left, right)
        case Call("==" | "!=" as sign, [Name(name), Constant(float())] | [Constant(float()), Name(name)]) if _is_word(
            space, Name(name)
        ):
            (number,) = (each.value for each in node.arguments if isinstance(each, Constant))
            return call(sign, Name(name), Constant(_value(space.named(name), str(number))))
        case Call(function, arguments):
            return call("ceiling" if function == "ceil" else function, *(_in_r(space, each) for each in arguments))
        case Name(name) if _is_word(space, node) and space.named(name):
            raise InputError(f"{name} is a choice among words, but a number is needed")
        case Name(name) if space.named(name).values:
            return call("as.numeric", node)
    return node


def _is_word(space: FileSpace, node: Node) -> bool:
    """Whether it is a value's name, or a choice whose values aren't all numbers."""
    if not isinstance(node, Name):
        return False
    return node.name not in space.parameters or not all(map(is_number, space.parameters[node.name].values))


def _compared_words(space: FileSpace, sign: str, left: Node, right: Node) -> Node:
    """As the list of combinations for which it holds. `<` and `>` follow an ordinal's order."""
    names = [each.name for each in (left, right) if isinstance(each, Name)]
    choices = [space.parameters[name] for name in names if name in space.parameters] or [space.named(names[0])]
    sides = [
        space.parameters[name].values if name in space.parameters else [_value(choices[0], name)] for name in names
    ]
    words = {word for side in sides for word in side}
    order: list[str | float] = list(words)
    if sign not in ("==", "!="):
        if not (ordinal := next((each for each in choices if each.ordered and words <= set(each.values)), None)):
            raise InputError(f"{' and '.join(names)} have no order in common, so {sign} means nothing")
        order = list(ordinal.values)
    cases = [
        call(
            "&", *(call("==", Name(k), Constant(v)) for k, v in zip(names, pair, strict=True) if k in space.parameters)
        )
        for pair in product(*sides)
        if COMPARISONS[sign](*map(order.index, pair))
    ]
    return call("|", *cases) if cases else Constant(False)
