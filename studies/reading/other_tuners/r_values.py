"""The values of R expressions, with R's coercions and its three-valued logic."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import cycle, islice

from solvers import InputError
from solvers.runners.command import shortest_number
from solvers.values.errors import match_name
from studies.reading.other_tuners.r_syntax import Call, Constant, Name, Node, Scalar

Vector = list[Scalar]

MAX_LENGTH = 100_000
"""Of a vector, or a text."""

COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OF_ONE: dict[str, Callable[[float], float]] = {
    "+": operator.pos,
    "-": operator.neg,
    "abs": abs,
    "round": round,
    "floor": math.floor,
    "ceiling": math.ceil,
    "trunc": math.trunc,
    "as.integer": math.trunc,
    "as.numeric": float,
    "as.double": float,
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
}
_OF_TWO: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "%%": operator.mod,
    "%/%": operator.floordiv,
}
_JOINERS = {"paste0": "", "paste": " ", "file.path": "/"}


def evaluate(node: Node, variables: Mapping[str, Vector]) -> Vector:
    if isinstance(node, Constant):
        return [node.value]
    if isinstance(node, Name):
        if node.name not in variables and node.name not in ("T", "F"):
            raise InputError(f"unknown name {node.name!r}: text needs quotes")
        return variables.get(node.name, [node.name == "T"])
    match node:
        case Call("paste", [*parts, Call("=", [Constant("sep"), separator])]):
            node = Call("paste0", tuple(each for part in parts for each in (separator, part))[1:])
        case Call("=", _):
            raise InputError("named arguments are not supported")
    values = _apply(node.function, [evaluate(each, variables) for each in node.arguments])
    if len(values) > MAX_LENGTH or sum(len(each) for each in values if isinstance(each, str)) > 100 * MAX_LENGTH:
        raise InputError("a value is too long")
    return values


def single(node: Node, variables: Mapping[str, Vector]) -> Scalar:
    if len(values := evaluate(node, variables)) != 1:
        raise InputError(f"expected one value, got {len(values)}")
    return values[0]


def as_text(value: bool | float | str) -> str:
    """As `as.character` gives it."""
    if isinstance(value, str | bool):
        return value if isinstance(value, str) else str(value).upper()
    if not math.isfinite(value):
        return "Inf" if value > 0 else "-Inf"
    return shortest_number(value)


def as_truth(value: Scalar) -> bool | None:
    if isinstance(value, str):
        raise InputError(f"{value!r} is text, where TRUE or FALSE is needed")
    return None if value is None else bool(value)


def _apply(function: str, arguments: list[Vector]) -> Vector:
    if sum(map(len, arguments)) > 2 * MAX_LENGTH:
        raise InputError("a value is too long")
    everything = [value for each in arguments for value in each]
    match function, arguments:
        case "c", _:
            textual = any(isinstance(value, str) for value in everything)
            return [as_text(value) if textual and value is not None else value for value in everything]
        case "%in%", [left, right]:
            textual = any(isinstance(value, str) for value in everything)
            options = {as_text(value) if textual and value is not None else value for value in right}
            return [(as_text(value) if textual and value is not None else value) in options for value in left]
        case ":", [[float(first)], [float(last)]] if abs(last - first) < MAX_LENGTH:
            return [first + math.copysign(step, last - first) for step in range(int(abs(last - first)) + 1)]
        case "min" | "max", _ if everything:
            numbers = [number for value in everything if (number := _number(value)) is not None]
            return [None if len(numbers) < len(everything) else (min if function == "min" else max)(numbers)]
    length = max(map(len, arguments), default=0) * all(arguments)
    rows = islice(zip(*map(cycle, arguments), strict=False), length)
    return [_of_scalars(function, *row) for row in rows] if length else [_of_scalars(function)]


def _of_scalars(function: str, *values: Scalar) -> Scalar:
    match function, values:
        case "&" | "|", [_, *_]:
            truths, decisive = list(map(as_truth, values)), function == "|"
            return decisive if decisive in truths else None if None in truths else not decisive
        case "!", [value]:
            return None if value is None else not as_truth(value)
        case "is.na", [value]:
            return value is None
        case "as.character", [value]:
            return None if value is None else as_text(value)
        case _, [_, *_] if function in _JOINERS:
            if sum(len(value) for value in values if isinstance(value, str)) > MAX_LENGTH:
                raise InputError("a value is too long")
            return _JOINERS[function].join("NA" if value is None else as_text(value) for value in values)
        case _, [left, right] if function in COMPARISONS:
            if left is None or right is None:
                return None
            textual = isinstance(left, str) or isinstance(right, str)
            return bool(COMPARISONS[function](*((as_text(left), as_text(right)) if textual else (left, right))))
        case _, [str(text)] if function in ("as.numeric", "as.double", "as.integer"):
            return _computed(_OF_ONE[function], _computed(float, text))
        case "round", [value, float(digits)] if abs(digits) < 300:
            return _computed(lambda number: round(number, int(digits)), _number(value))
        case _, [value] if function in _OF_ONE:
            return _computed(_OF_ONE[function], _number(value))
        case _, [left, right] if function in _OF_TWO:
            return _computed(_OF_TWO[function], _number(left), _number(right))
    known = ["c", "min", "max", "is.na", "as.character", *_JOINERS, *(name for name in _OF_ONE if len(name) > 1)]
    if function in known or not function[0].isalpha():
        raise InputError(f"{function} can't take these arguments")
    try:
        hint = f"did you mean {match_name(function, known, 'function')!r}?"
    except InputError:
        hint = f"only these are known: {', '.join(known)}"
    raise InputError(f"{function}() needs R, which is never run; {hint}")


def _number(value: Scalar) -> float | None:
    if isinstance(value, str):
        raise InputError(f"{value!r} is text, where a number is needed: choices need as.numeric()")
    return None if value is None else float(value)


def _computed(function: Callable[..., float], *arguments: Scalar) -> float | None:
    try:
        return None if None in arguments or math.isnan(value := float(function(*arguments))) else value
    except (ValueError, ArithmeticError):
        return None
