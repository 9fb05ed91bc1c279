"""A parser for the declarative part of R: constants, names, operators and calls. Nothing here runs R."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

from solvers import InputError

Scalar = bool | float | str | None
"""None is R's NA."""

MAX_DEPTH = 60

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\#[^\n]*)
    |(?P<hex>0[xX][0-9a-fA-F]{1,15})L?
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)L?
    |(?P<name>(?:[^\W\d_]|\.)[\w.]*)|`(?P<quoted>[^`\n]+)`
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<sign><<-|<-|<=|>=|==|!=|&&|\|\||\*\*|%[^%\s]*%|.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'", " ": " "}
_CONSTANTS: dict[str, Scalar] = {"TRUE": True, "FALSE": False, "NA": None, "Inf": float("inf")}
_CONSTANTS |= dict.fromkeys(("NA_integer_", "NA_real_", "NA_character_"))
_SPELLINGS = {"&&": "&", "||": "|", "**": "^"}
_BINDING = {"|": 1, "&": 2, "+": 5, "-": 5, "*": 6, "/": 6, "%%": 7, "%/%": 7, "%in%": 7, ":": 8, "^": 10}
_BINDING |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), 4)
_PREFIXES = {"!": 3, "-": 9, "+": 9}
_ASSIGNMENTS = [("sign", sign) for sign in ("=", "<-", "<<-")]
_PROGRAM_WORDS = ("function", "if", "for", "while", "repeat")


@dataclass(frozen=True)
class Constant:
    value: Scalar


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """Of a function or an operator."""

    function: str
    arguments: tuple["Node", ...]
    depth: int = 1


Node = Constant | Name | Call


class Statement(NamedTuple):
    line: int
    name: str | None
    """Of the variable that it sets, if any."""
    value: Node | InputError
    """Or why it can't be read, which matters only where the value is needed."""


def call(function: str, *arguments: Node) -> Call:
    depth = 1 + max((each.depth for each in arguments if isinstance(each, Call)), default=0)
    if depth > MAX_DEPTH:
        raise InputError("the expression is nested too deeply")
    return Call(function, arguments, depth)


def names_in(node: Node) -> list[str]:
    if isinstance(node, Call):
        return list(dict.fromkeys(name for each in node.arguments for name in names_in(each)))
    return [node.name] if isinstance(node, Name) else []


def parse_expression(text: str) -> Node:
    parser = _Parser(_tokens(text))
    node = parser.expression()
    parser.expect("")
    return node


def parse_statements(text: str) -> Iterator[Statement]:
    """Raises only where it can't tell a statement's end. The message then begins with the line."""
    for tokens in _split(_tokens(text)):
        first = tokens[0]
        assigns = first.kind in ("name", "quoted") and len(tokens) > 1 and tokens[1][:2] in _ASSIGNMENTS
        parser = _Parser(tokens[2 * assigns :])
        try:
            value: Node | InputError = parser.expression()
            parser.expect("")
        except InputError as error:
            value = error
        yield Statement(first.line, first.text if assigns else None, value)


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def _tokens(text: str) -> Iterator[_Token]:
    """Within brackets a line's end is only space."""
    line, open_brackets = 1, 0
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        open_brackets += (match[0] in ("(", "[")) - (match[0] in (")", "]"))
        if kind != "space" and not (match[0] == "\n" and open_brackets > 0):
            yield _Token(kind, _SPELLINGS.get(match[0], match[kind]), line)
        line += match[0].count("\n")


def _split(tokens: Iterable[_Token]) -> Iterator[list[_Token]]:
    """Into statements. One goes on after a line's end while a bracket is open, or an operator or a head waits."""
    statement: list[_Token] = []
    opened: list[tuple[_Token, bool]] = []
    waits = False
    for token in tokens:
        sign = token.text if token.kind == "sign" else None
        if sign in ('"', "'"):
            raise InputError(f"line {token.line}: a quote is never closed")
        if sign in ("\n", ";"):
            if statement and not opened and (sign == ";" or not waits):
                yield statement
                statement = []
            continue
        waits = sign is not None or token[:2] == ("name", "else")
        if sign in ("(", "[", "{"):
            opened.append((token, sign == "(" and bool(statement) and statement[-1].text in _PROGRAM_WORDS))
        elif sign in (")", "]", "}"):
            if not opened:
                raise InputError(f"line {token.line}: {sign} closes no bracket")
            waits = opened.pop()[1]
        statement.append(token)
    if opened:
        raise InputError(f"line {opened[0][0].line}: {opened[0][0].text} is never closed")
    if statement:
        yield statement


class _Parser:
    def __init__(self, tokens: Iterable[_Token]) -> None:
        self._tokens = chain(tokens, repeat(_Token("sign", "", 0)))
        self.token = next(self._tokens)
        self._depth = 0

    @property
    def peek(self) -> str | None:
        """The next token if it is a sign. The text's end is the empty sign."""
        return self.token.text if self.token.kind == "sign" else None

    def advance(self) -> _Token:
        token, self.token = self.token, next(self._tokens)
        return token

    def expect(self, sign: str) -> None:
        if self.peek != sign:
            raise _unexpected(self.token, repr(sign) if sign else "the expression's end")
        self.advance()

    def expression(self, tighter_than: int = 0) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError("the expression is nested too deeply")
        node = self._operand()
        while (binding := _BINDING.get(sign := self.peek or "", 0)) > tighter_than:
            self.advance()
            right = self.expression(binding - 2 * (sign == "^"))  # It binds to the right, and takes a sign there.
            chained = sign in "&|" and isinstance(node, Call) and node.function == sign
            node = call(sign, *node.arguments, right) if chained and isinstance(node, Call) else call(sign, node, right)
        self._depth -= 1
        return node

    def _operand(self) -> Node:
        kind, text, _ = token = self.advance()
        if kind == "number":
            return Constant(float(text))
        if kind == "hex":
            return Constant(float(int(text, 16)))
        if kind == "text":
            return Constant(re.sub(r"\\(.)", _unescaped, text[1:-1], flags=re.DOTALL))
        if kind == "name" and text in _PROGRAM_WORDS:
            raise InputError(f"{'a function' if text == 'function' else text} needs R, which is never run")
        if kind == "name" and text in _CONSTANTS:
            return Constant(_CONSTANTS[text])
        if kind == "name" and text == "NULL":
            return call("c")
        if kind != "sign":
            return call(text, *self._arguments()) if self.peek == "(" else Name(text)
        if text in _PREFIXES:
            return call(text, self.expression(_PREFIXES[text]))
        if text != "(":
            raise _unexpected(token, "a value")
        node = self.expression()
        self.expect(")")
        return node

    def _arguments(self) -> Iterator[Node]:
        """A named one is a call of `=`."""
        self.expect("(")
        while self.peek != ")":
            argument = self.expression()
            if self.peek == "=" and isinstance(argument, Name):
                self.advance()
                argument = call("=", Constant(argument.name), self.expression())
            yield argument
            if self.peek != ")":
                self.expect(",")
        self.advance()


def _unescaped(match: re.Match[str]) -> str:
    if match[1] not in _ESCAPES:
        raise InputError(f"unknown escape \\{match[1]} in a text: write a path with /")
    return _ESCAPES[match[1]]


def _unexpected(token: _Token, wanted: str) -> InputError:
    if token.kind == "sign" and token.text in ('"', "'"):
        return InputError("a quote is never closed")
    got = repr(token.text[:40]) if token.text else "nothing"
    return InputError(f"expected {wanted}, got {got}" + ": compare with ==" * (token.text == "="))
