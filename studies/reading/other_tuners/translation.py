"""From R expressions over parameters to our own language of conditions, keeping R's meaning.

R compares a choice as text, and coerces whatever it meets. Instead of imitating that in our language, a comparison is
worked out for each value of its choices, and becomes a list of the values for which it holds.
"""

import keyword
import math
from collections.abc import Mapping

from solvers import InputError
from solvers.values.parameters import Value
from studies.reading.other_tuners.r_syntax import Call, Constant, Name, Node, Scalar, call, names_in
from studies.reading.other_tuners.r_values import COMPARISONS, as_truth, evaluate, single

Choices = Mapping[str, Mapping[str, Value] | None]
"""For each parameter that is a choice: the value that each of its texts stands for. None for a number."""

TRUE, FALSE = "true", "false"

_MOST_COMBINATIONS = 20_000
_OPERATORS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "**", "%%": "%", "%/%": "//"}
_FUNCTIONS = {name: name for name in ("abs", "round", "floor", "trunc")} | {"ceiling": "ceil", "as.integer": "trunc"}
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class _Missing(Exception):
    """An NA has met arithmetic, so the result is NA whatever the parameters are."""


def condition(node: Node, choices: Choices, wanted: bool = True) -> str:
    """An expression that is true exactly where R's has the wanted truth. NA is neither."""
    match node:
        case Call("!", [operand]):
            return condition(operand, choices, not wanted)
        case Call("&" | "|" as sign, operands):
            return _joined([condition(each, choices, wanted) for each in operands], every=(sign == "&") == wanted)
    names = [name for name in names_in(node) if name in choices]
    if math.prod(len(choices[name] or "") + 1 for name in names) > _MOST_COMBINATIONS:
        raise InputError("one comparison covers too many combinations of choices")
    if not names:
        return TRUE if as_truth(single(node, {})) == wanted else FALSE
    chosen = next((name for name in names if choices[name]), None)
    if chosen is None:
        return _of_numbers(node, choices, wanted)
    by_rest: dict[str, list[Value]] = {}
    for text, value in (choices[chosen] or {}).items():
        by_rest.setdefault(condition(_with(node, chosen, text), choices, wanted), []).append(value)
    cases = [[_among(_name(chosen), values), rest] for rest, values in by_rest.items()]
    cases.append([f"not active({_name(chosen)})", condition(_with(node, chosen, None), choices, wanted)])
    return _joined([_joined(case, every=True) for case in cases], every=False)


def number(node: Node, choices: Choices) -> str:
    try:
        return _number(node, choices)
    except _Missing:
        raise InputError("it is never a number") from None


def _of_numbers(node: Node, choices: Choices, wanted: bool) -> str:
    try:
        match node:
            case Call("is.na", [operand]):
                return _missing(operand, choices) if wanted else _joined(_present(operand, choices), every=True)
            case Call("%in%", [left, right]):
                return _in_list(left, right, choices, wanted)
            case Call(sign, [left, right]) if sign in COMPARISONS:
                first, second = (_number(_as_number(each, sign), choices) for each in (left, right))
                return f"{first} {sign if wanted else _OPPOSITES[sign]} {second}"
        return f"{_number(node, choices)} {'!=' if wanted else '=='} 0"
    except _Missing:
        is_false = isinstance(node, Call) and node.function == "%in%"  # NA is in no list.
        return TRUE if is_false and not wanted else FALSE


def _in_list(left: Node, right: Node, choices: Choices, wanted: bool) -> str:
    if any(name in choices for name in names_in(right)):
        raise InputError("the list after %in% may not name a numeric parameter: write == and |")
    options = [_as_number(Constant(value), "==") for value in evaluate(right, {}) if value is not None]
    listed = ", ".join(_number(option, choices) for option in options)
    if wanted:
        return f"{_number(left, choices)} in [{listed}]" if listed else FALSE
    return _joined([f"{_number(left, choices)} not in [{listed}]", _missing(left, choices)], False) if listed else TRUE


def _present(node: Node, choices: Choices) -> list[str]:
    return [f"active({_name(name)})" for name in names_in(node) if name in choices]


def _missing(node: Node, choices: Choices) -> str:
    return _joined([f"not {each}" for each in _present(node, choices)], every=False)


def _as_number(node: Node, sign: str) -> Node:
    """R would compare a number with a text as two texts, which only for equality is what it seems."""
    if not (isinstance(node, Constant) and isinstance(node.value, str)):
        return node
    if sign not in ("==", "!=") or (value := single(call("as.numeric", node), {})) is None:
        raise InputError(f"a number is compared with the text {node.value!r}: choices need as.numeric()")
    return Constant(value)


def _number(node: Node, choices: Choices) -> str:
    if not any(name in choices for name in names_in(node)):
        if (value := single(call("+", node), {})) is None:
            raise _Missing
        assert isinstance(value, float)
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else repr(value).replace("inf", "1e999")
    match node:
        case Name(name) if choices[name]:
            raise InputError(f"{name} is a choice, but a number is needed")
        case Name(name):
            return _name(name)
        case Call("as.numeric" | "as.double" | "+" | "min" | "max", [operand]):
            return _number(operand, choices)
        case Call("-", [operand]):
            return f"(-{_number(operand, choices)})"
        case Call(sign, [left, right]) if sign in _OPERATORS:
            base = _number(left, choices)
            return f"({f'({base})' if base[0] == '-' else base} {_OPERATORS[sign]} {_number(right, choices)})"
        case Call("round", [operand, Call("=", [Constant("digits"), digits])] | [operand, digits]):
            return f"round({_number(operand, choices)}, {_number(digits, choices)})"
        case Call("sqrt", [operand]):
            return f"({_number(operand, choices)} ** 0.5)"
        case Call(function, operands) if function in ("min", "max") or (function in _FUNCTIONS and len(operands) == 1):
            return f"{_FUNCTIONS.get(function, function)}({', '.join(_number(each, choices) for each in operands)})"
    assert isinstance(node, Call)
    raise InputError(f"{node.function} can't be applied to a numeric parameter here. R is never run")


def _with(node: Node, name: str, value: Scalar) -> Node:
    if isinstance(node, Call):
        return call(node.function, *(_with(each, name, value) for each in node.arguments))
    return Constant(value) if node == Name(name) else node


def _joined(parts: list[str], every: bool) -> str:
    decisive, idle = (FALSE, TRUE) if every else (TRUE, FALSE)
    parts = [part for part in dict.fromkeys(parts) if part != idle]
    if decisive in parts or len(parts) < 2:
        return decisive if decisive in parts else parts[0] if parts else idle
    return f"({(' and ' if every else ' or ').join(parts)})"


def _among(name: str, values: list[Value]) -> str:
    words = [_literal(value) for value in values]
    return f"{name} == {words[0]}" if len(words) == 1 else f"{name} in [{', '.join(words)}]"


def _literal(value: Value) -> str:
    if not isinstance(value, str):
        return str(value).lower()
    return " ".join(f'"{part}"' if "'" in part else f"'{part}'" for part in value.replace("'", "\0'\0").split("\0"))


def _name(name: str) -> str:
    return f"`{name}`" if not name.isidentifier() or keyword.iskeyword(name) else name
