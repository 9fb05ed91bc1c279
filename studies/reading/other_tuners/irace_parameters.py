"""irace's parameter file, its file of forbidden expressions, and its table of initial configurations."""

import math
import re
import shlex
from pathlib import Path

from solvers import InputError
from solvers.values.parameters import parse_real
from solvers.values.text import read_text
from studies.reading.other_tuners.file_space import FileParameter, FileSpace, Rule, Written, meaningful_lines, placed
from studies.reading.other_tuners.r_syntax import Call, Constant, Node, names_in, parse_expression, parse_statements
from studies.reading.other_tuners.r_values import single

DEFAULT_DIGITS = 4

LABELLED = re.compile(r'([\w.]+)\s*"([^"]*)"\s*')
"""How a line of such a file begins."""

_TYPE = re.compile(r"([coir])(\s*,\s*log)?\s*(?=\()")
_VALUE = re.compile(r"""\s*(?:(?P<quoted>"[^"]*"|'[^']*')|(?P<bare>[^,"]*?))\s*(?:,|$)""")
_VALUE_FOR_SHELL = re.compile(r"""\s*+(?:(?P<quoted>"[^"]*")\s*|(?P<bare>(?!")[^,]*))(?:,|$)""")
"""irace itself leaves single quotes and a space before the comma in a value, for its shell to remove."""


def read_irace_parameters(text: str, path: Path, shell: bool = False) -> FileSpace:
    space, section = FileSpace(), None
    for line, place in meaningful_lines(text, path):
        with placed(place):
            if line in ("[forbidden]", "[global]"):
                section = line
            elif section == "[forbidden]":
                space.forbidden.append(Rule(parse_expression(line), place))
            elif section:
                match = re.fullmatch(r"digits\s*(?:=|<-)\s*0*([1-9]|1[0-5])", line)
                if not match:
                    raise InputError("[global] has one option: digits = N, from 1 to 15")
                space.digits = int(match[1])
            else:
                space.add(_parameter(line, place, shell))
    return space


def read_forbidden(path: Path) -> list[Rule]:
    """irace 3 reads it as R, so an expression may span lines."""
    rules = []
    text = read_text(path, lenient=True)
    with placed(path):
        for line, name, node in parse_statements(text):
            if name or isinstance(node, InputError):
                raise InputError(f"line {line}: {'compare with ==' if name else node}")
            rules.append(Rule(node, f"{path}, line {line}"))
    return rules


def read_configurations(path: Path, space: FileSpace) -> list[tuple[Written, str]]:
    """A row may begin with a name of its own, as R writes its tables."""
    header: list[str] = []
    settings = []
    for line, place in meaningful_lines(read_text(path, lenient=True), path):
        with placed(place):
            try:
                cells = shlex.split(line.replace("\\", "\\\\"))
            except ValueError:
                raise InputError("a quote is never closed") from None
            if not header:
                header = [space.named(name).name for name in cells]
                if lacking := [k for k, each in space.parameters.items() if k not in header and len(each.values) != 1]:
                    raise InputError(f"there is no column for {lacking[0]}")
            elif len(cells) - len(header) in (0, 1):
                row = zip(header, cells[-len(header) :], strict=True)
                given = {name: _cell(space.parameters[name], cell) for name, cell in row if cell not in ("NA", "<NA>")}
                settings.append((given, place))
            else:
                raise InputError(f"expected {len(header)} values, as the header has, got {len(cells)}")
    return settings


def _cell(parameter: FileParameter, text: str) -> str | float:
    with placed(parameter.name):
        return text if parameter.values else parse_real(text)


def _parameter(line: str, place: str, shell: bool) -> FileParameter:
    if not (start := LABELLED.match(line)):
        raise InputError('expected NAME "LABEL" TYPE (VALUES), with the label in double quotes')
    if not (kind := _TYPE.match(line, start.end())) or (kind[2] and kind[1] in "co"):
        raise InputError(f"{start[1]}: expected a type (c, o, i, r, i,log or r,log), and then its values in brackets")
    domain, bar, condition = line[kind.end() :].partition("|")
    if not domain.rstrip().endswith(")"):
        raise InputError(f"{start[1]}: expected ) at the end of its values, and | before any condition")
    parameter = FileParameter(start[1], place, {"i": int, "r": float}.get(kind[1], str), label=start[2])
    with placed(parameter.name):
        if parameter.type is str:
            parameter.values, parameter.ordered = _values(domain.rstrip()[1:-1].strip(), shell), kind[1] == "o"
        else:
            parameter.bounds, parameter.log = _bounds(domain), bool(kind[2])
        if bar:
            parameter.condition = Rule(parse_expression(condition), place)
    return parameter


def _values(domain: str, shell: bool) -> tuple[str, ...]:
    """Commas with nothing between them are skipped."""
    values, position = [], 0
    while match := (_VALUE_FOR_SHELL if shell else _VALUE).match(domain, position):
        if match["bare"] != "":
            values.append(match["bare"] or match["quoted"][1:-1])
        if not match[0].endswith(","):
            break
        position = match.end()
    if not match or not values:
        raise InputError('expected values between commas. An empty one is written ""')
    return tuple(values)


def _bounds(domain: str) -> tuple[float | Node, ...]:
    pair = parse_expression(f"c{domain}")
    if not isinstance(pair, Call) or pair.function != "c" or len(pair.arguments) != 2:
        raise InputError("expected two bounds, as in (1, 10)")
    bounds: list[float | Node] = []
    for node in pair.arguments:
        node = parse_expression(node.value) if isinstance(node, Constant) and isinstance(node.value, str) else node
        if names_in(node):
            bounds.append(node)
        elif isinstance(value := single(node, {}), float) and math.isfinite(value):
            bounds.append(value)
        else:
            raise InputError("a bound must be a finite number")
    return tuple(bounds)
