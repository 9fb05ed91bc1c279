"""The language of `when`, `forbid`, bounds and budgets. It has Python's syntax, and is parsed but never run as Python.

An expression works on columns, so that one call judges many settings. Every value is a float: a word is its code, a
truth is 0 or 1, and NaN stands for an inactive parameter and for whatever can't be known without it.
"""

import ast
import hashlib
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from solvers import InputError
from solvers.values.errors import match_name
from solvers.values.parameters import Value

Columns = Mapping[str, Any]
"""For each parameter, one float or an array of them."""

MAX_LENGTH = 10_000
MAX_DEPTH = 100

_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`([^`]*)`""")
_TRUTHS = {"true": True, "false": False}
_KINDS = {bool: "true or false", int: "a number", float: "a number", str: "text"}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_ORDERINGS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "round": np.round,
    "floor": np.floor,
    "ceil": np.ceil,
    "trunc": np.trunc,
}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}


class Variable(NamedTuple):
    """What an expression may assume of a parameter."""

    type: type
    words: tuple[Value, ...] = ()
    """The values that text can take, where they are known."""
    ordered: bool = False


class Expression(NamedTuple):
    text: str
    names: frozenset[str]
    function: Callable[[Columns], Any]

    def __call__(self, columns: Columns) -> Any:
        with np.errstate(all="ignore"):
            return self.function(columns)


@partial(np.vectorize, otypes=[float])
def _rounded(number: float, digits: float) -> float:
    """As Python and R round. NumPy multiplies first, which moves a number such as 0.35 onto a tie."""
    return round(float(number), int(digits)) if abs(digits) < 300 else np.nan


def encode(value: Value | None) -> float:
    return np.nan if value is None else _code(value) if isinstance(value, str) else float(value)


@lru_cache(maxsize=65536)
def _code(word: str) -> float:
    """Six bytes of a hash, which a float holds exactly."""
    return float(int.from_bytes(hashlib.blake2b(word.encode(errors="surrogatepass"), digest_size=6).digest()))


def parse(text: str, variables: Mapping[str, Variable], result: type, noun: str = "parameter") -> Expression:
    """Check an expression whose result is `bool` or `float`. Messages call a variable by the noun."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have at most {MAX_LENGTH:,} characters")
    parser = _Parser(variables, noun)
    try:
        term = parser.term(ast.parse(parser.without_backticks(text), mode="eval").body)
    except InputError as error:
        raise InputError(f"{error}, in {text!r}") from None
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        example = "a == 'x' and `odd-name` > 3"
        raise InputError(f"{text!r} is no expression: write as in Python, such as {example}") from None
    if _KINDS[term.variable.type] != _KINDS[result]:
        raise InputError(f"{text!r} gives {_KINDS[term.variable.type]}, but {_KINDS[result]} is needed")
    return Expression(text, frozenset(parser.names), term.function)


class _Term(NamedTuple):
    function: Callable[[Columns], Any]
    variable: Variable
    name: str | None = None
    constant: Value | None = None


class _Parser:
    def __init__(self, variables: Mapping[str, Variable], noun: str) -> None:
        self.names: set[str] = set()
        self._variables, self._noun = variables, noun
        self._stand_ins: dict[str, str] = {}
        self._depth = 0

    def without_backticks(self, text: str) -> str:
        def replace(match: re.Match[str]) -> str:
            if match[1] is None:
                return match[0].replace("\\", "\\\\")  # A backslash is itself, as in TOML's literal strings.
            stand_in = f"_backticks_{len(self._stand_ins)}"
            self._stand_ins[stand_in] = match[1]
            return f" {stand_in} "

        return f"({_QUOTED.sub(replace, text)}\n)"

    def term(self, node: ast.expr) -> _Term:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError("the expression is nested too deeply")
        term = self._term(node)
        self._depth -= 1
        return term

    def _term(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(value=bool() | int() | float() | str() as value):
                return _constant(value)
            case ast.Name() | ast.Attribute():
                return self._named(ast.unparse(node))
            case ast.BoolOp(op=op, values=values):
                return _joined([self._of(bool, value) for value in values], every=isinstance(op, ast.And))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _negated(self._of(bool, operand))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                sign = _constant(-1 if isinstance(op, ast.USub) else 1)
                return _computed(np.multiply, [sign, self._of(float, operand)])
            case ast.BinOp(op=op, left=left, right=right) if type(op) in _ARITHMETIC:
                return _computed(_ARITHMETIC[type(op)], [self._of(float, left), self._of(float, right)])
            case ast.Call(func=ast.Name(id="active"), args=[ast.Name() | ast.Attribute() as named], keywords=[]):
                return _computed(lambda value: 1.0 - np.isnan(value), [self._named(ast.unparse(named))], bool)
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _OF_ONE:
                return _computed(_OF_ONE[name], [self._of(float, argument)])
            case ast.Call(func=ast.Name(id="round"), args=[_, _] as arguments, keywords=[]):
                return _computed(_rounded, [self._of(float, each) for each in arguments])
            case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as arguments, keywords=[]) if name in _OF_SEVERAL:
                return _computed(lambda *all_: reduce(_OF_SEVERAL[name], all_), [self._of(float, a) for a in arguments])
            case ast.IfExp(test=test, body=body, orelse=other):
                return _computed(_chosen, [self._of(bool, test), self._of(float, body), self._of(float, other)])
            case ast.Compare(left=left, ops=ops, comparators=rest):
                return _joined([self._compared(*step) for step in zip([left, *rest], ops, rest, strict=False)], True)
        functions = ", ".join([*_OF_SEVERAL, *_OF_ONE, "active"])
        raise InputError(f"only comparisons, in, and, or, not, if, arithmetic and {functions} are allowed")

    def _of(self, kind: type, node: ast.expr) -> _Term:
        term = self.term(node)
        if _KINDS[term.variable.type] != _KINDS[kind]:
            raise InputError(f"{_shown(term)} is {_KINDS[term.variable.type]}, but {_KINDS[kind]} is needed")
        return term

    def _named(self, spelling: str) -> _Term:
        spelling = self._stand_ins.get(spelling, spelling)
        if spelling not in self._variables:
            if spelling in _TRUTHS:
                return _constant(_TRUTHS[spelling])
            if longer := next((name for name in self._variables if name.startswith(f"{spelling}-")), None):
                raise InputError(f"unknown {self._noun} {spelling!r}: write a name with hyphens as `{longer}`")
            if any(spelling in variable.words for variable in self._variables.values()):
                raise InputError(f"unknown {self._noun} {spelling!r}: text needs quotes")
        name = spelling if spelling in self._variables else match_name(spelling, self._variables, self._noun)
        self.names.add(name)
        return _Term(operator.itemgetter(name), self._variables[name], name)

    def _compared(self, left_node: ast.expr, op: ast.cmpop, right_node: ast.expr) -> _Term:
        left = self.term(left_node)
        if isinstance(op, ast.In | ast.NotIn):
            if not isinstance(right_node, ast.List | ast.Tuple | ast.Set) or not right_node.elts:
                raise InputError("`in` needs a list of values in square brackets")
            found = _among(left, [_alike(left, self.term(item))[1] for item in right_node.elts])
            return found if isinstance(op, ast.In) else _negated(found)
        left, right = _alike(left, self.term(right_node))
        if isinstance(op, ast.Eq | ast.NotEq):
            return _among(left, [right]) if isinstance(op, ast.Eq) else _negated(_among(left, [right]))
        if type(op) not in _ORDERINGS:
            raise InputError("write == or != in place of `is`")
        if left.variable.type is str:
            left, right = _ranked(left, right)
        ordering = _ORDERINGS[type(op)]
        return _computed(lambda a, b: np.where(np.isnan(a - b), np.nan, ordering(a, b)), [left, right], bool)


def _constant(value: Value) -> _Term:
    number = encode(value)
    return _Term(lambda _: number, Variable(type(value)), constant=value)


def _shown(term: _Term) -> str:
    return term.name or ("a part of it" if term.constant is None else repr(term.constant))


def _computed(function: Callable[..., Any], terms: list[_Term], kind: type = float) -> _Term:
    return _Term(lambda columns: function(*[term.function(columns) for term in terms]), Variable(kind))


def _chosen(truth: Any, first: Any, second: Any) -> Any:
    return np.where(np.isnan(truth), np.nan, np.where(truth == 1, first, second))


def _negated(term: _Term) -> _Term:
    return _computed(lambda truth: 1 - truth, [term], bool)


def _joined(terms: list[_Term], every: bool) -> _Term:
    """Three-valued `and` or `or`: one part can decide it although another is unknown."""
    decisive = 0.0 if every else 1.0

    def join(first: Any, second: Any) -> Any:
        return np.where((first == decisive) | (second == decisive), decisive, np.maximum(first, second))

    return terms[0] if len(terms) == 1 else _computed(lambda *truths: reduce(join, truths), terms, bool)


def _among(term: _Term, options: list[_Term]) -> _Term:
    def among(value: Any, *others: Any) -> Any:
        found = reduce(operator.or_, [value == other for other in others])
        if isinstance(found, bool):  # One setting at a time is the common case, and NumPy is slow at it.
            return 1.0 if found else 0 * sum(others, value)
        return np.where(found, 1.0, 0 * sum(others, value))

    return _computed(among, [term, *options], bool)


def _alike(left: _Term, right: _Term) -> tuple[_Term, _Term]:
    """Refuse a comparison that could never hold, and spell a word as its parameter does."""
    kinds = _KINDS[left.variable.type], _KINDS[right.variable.type]
    if kinds[0] != kinds[1]:
        raise InputError(f"{_shown(left)} is {kinds[0]}, but {_shown(right)} is {kinds[1]}")

    def spelled(term: _Term, other: _Term) -> _Term:
        if not isinstance(term.constant, str) or not other.variable.words:
            return term
        return _constant(match_name(term.constant, map(str, other.variable.words), f"value of {other.name}"))

    return spelled(left, right), spelled(right, left)


def _ranked(left: _Term, right: _Term) -> tuple[_Term, _Term]:
    """Words as their places in an ordered list."""
    orders = {term.variable.words if term.variable.ordered else () for term in (left, right) if term.name}
    if len(orders) != 1 or not (words := orders.pop()):
        raise InputError("text can be compared by < or > only within one list that has ordered = true")

    def rank(code: Any) -> Any:
        return sum((place * (code == encode(word)) for place, word in enumerate(words)), 0 * code)

    return _computed(rank, [left]), _computed(rank, [right])
