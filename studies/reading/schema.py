"""The keys and types of a study file. Letter case, and `-` against `_`, don't matter in keys and names."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, PrivateAttr, ValidationError, model_validator

from solvers import InputError, Problem
from solvers.runners.protocols import PROTOCOLS
from solvers.values.errors import PlacedError, canonical, match_name
from solvers.values.goals import GOALS, PAR
from solvers.values.parameters import Parameter, parse_real
from solvers.values.records import Clock
from solvers.values.text import MAX_COUNT
from studies.arm import SAMPLERS

MAX_TRIALS = 1_000_000
MAX_RUNS = 1_000_000_000
MAX_REPEATS = 100_000
MAX_WINDOW = 10_000
MAX_CORES = 4096


def _count(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(Parameter("", 0, "", low, high).check)


def _word(words: Iterable[str], what: str) -> BeforeValidator:
    return BeforeValidator(lambda value: match_name(_text(value), words, what))


def _text(value: object) -> str:
    """Numbers count as text, since `instance = 256` needs no quotes."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"expected text, got {value!r}")
    if not str(value).strip():
        raise InputError("is empty")
    return str(value)


def check_name(value: object) -> str:
    name = _text(value)
    if any(ord(letter) < 32 or 0x7F <= ord(letter) < 0xA0 or 0xD800 <= ord(letter) < 0xE000 for letter in name):
        raise InputError(f"a name may not hold control characters, got {name!r}")
    return name


def _seconds(value: object) -> float:
    if not 0 < parse_real(value) <= 1e9:
        raise InputError(f"must be above 0 and at most 1e9, got {value}")
    return parse_real(value)


def _bytes(value: object) -> int:
    """With a unit, which is a power of 1,024 however it is spelt, as in Slurm."""
    match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*([mgt])(?:i?b)?\s*", str(value).lower())
    if not match or (size := int(float(match[1]) * 1024 ** (2 + "mgt".index(match[2])))) < 2**20:
        raise InputError(f'expected a size with its unit, such as "500 MB" or "2 GB", got {value!r}')
    return size


def _goal(value: object) -> str:
    if PAR.fullmatch(name := canonical(_text(value))):
        return name
    return match_name(_text(value), [name for name, goal in GOALS.items() if goal.measure != "score"], "goal")


def _sampler(value: object) -> str:
    return _text(value).strip() if ":" in _text(value) else match_name(_text(value), SAMPLERS, "sampler")


def _arguments(value: object) -> str | tuple[str, ...]:
    """One argument of a command, or a list of them that is kept or dropped whole."""
    items = [item if isinstance(item, str) else _text(item) for item in (value if isinstance(value, list) else [value])]
    return tuple(items) if isinstance(value, list) else items[0]


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Switch = Annotated[bool, BeforeValidator(Parameter("", False, "").check)]
Seconds = Annotated[float, BeforeValidator(_seconds)]
Minimize = Annotated[str, BeforeValidator(_goal)]


class Table(BaseModel):
    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            raise InputError(f"expected a table with the keys {', '.join(cls.model_fields)}, got {table!r}")
        own_keys = {canonical(name) for name in cls.model_fields}
        spelled = {}
        for key, value in table.items():
            extra = cls.model_config.get("extra") == "allow" and canonical(key) not in own_keys
            name = key if extra else match_name(key, cls.model_fields, "key")
            if name in spelled:
                raise InputError(f"{name} is given twice")
            spelled[name] = value
        return spelled


class BudgetTable(Table):
    evaluations: Annotated[int, _count(1, MAX_COUNT)] | None = None
    seconds: Seconds | None = None
    clock: Annotated[Clock, _word(get_args(Clock), "clock")] | None = None
    memory: Annotated[int, BeforeValidator(_bytes)] | None = None


class ArmSearchTable(Table):
    sampler: Annotated[str, BeforeValidator(_sampler)] | None = None
    runs: Annotated[int, _count(1, MAX_RUNS)] | None = None
    seconds: Seconds | None = None
    trials: Annotated[int, _count(1, MAX_TRIALS)] | None = None
    repeats: Annotated[int, _count(1, MAX_REPEATS)] | None = None
    validation: Annotated[int, _count(0, MAX_REPEATS)] = 20
    window: Annotated[int, _count(1, MAX_WINDOW)] | None = None
    racing: Switch | None = None
    capping: Switch | None = None
    forbid: Texts = []
    initial: Annotated[list[dict[str, Any]], BeforeValidator(_listed)] = []


class GoalKeys(Table):
    minimize: Minimize | None = None
    maximize: Annotated[str, _word(["score"], "goal")] | None = None


class SearchTable(ArmSearchTable, GoalKeys):
    pass


class TextTable(Table):
    """An instance that is these very words, though they look like a path."""

    text: Text


def _instance(value: object) -> str | TextTable:
    return parse(TextTable, value) if isinstance(value, dict) else _text(value)


InstanceEntry = Annotated[Any, BeforeValidator(_instance)]
InstanceEntries = Annotated[list[InstanceEntry], BeforeValidator(_listed)]


class ProblemTable(GoalKeys):
    kind: Annotated[Any, BeforeValidator(lambda value: value if isinstance(value, Problem) else _text(value))]
    files: Texts = []
    instance: InstanceEntry | None = None
    instances: InstanceEntries | None = None
    instance_list: Text | None = None
    test_instances: InstanceEntries = []
    test_instance_list: Text | None = None
    instance_as: Annotated[Literal["text", "path"], _word(["text", "path"], "form")] = "text"
    best_known: Annotated[Any, BeforeValidator(lambda value: value if isinstance(value, dict) else _text(value))] = None
    budget: BudgetTable | None = None


class RangeTable(Table):
    low: Any
    high: Any
    log: Switch = False
    step: Any = None
    digits: Annotated[int, _count(0, 15)] | None = None
    when: Text | None = None


class ChoiceTable(Table):
    values: Annotated[list[Any], BeforeValidator(_listed)]
    ordered: Switch = False
    when: Text | None = None


class ResourcesTable(Table):
    cores: Annotated[int, _count(1, MAX_CORES)] = 1
    memory: Annotated[int, BeforeValidator(_bytes)] | None = None


class WrapperTable(Table):
    protocol: Annotated[str, _word(PROTOCOLS, "protocol")]
    folder: Text = "."
    retries: Annotated[int, _count(0, 100)] = 0
    bound_digits: Annotated[int, _count(0, 15)] | None = None


class SpaceTable(Table):
    file: Text
    forbidden: Text | None = None
    initial: Text | None = None
    digits: Annotated[int, _count(1, 15)] | None = None


def _space(value: object) -> str | SpaceTable:
    if isinstance(value, dict):
        return parse(SpaceTable, value)
    return "default" if canonical(_text(value)) == "default" else SpaceTable(file=_text(value))


class ArmTable(Table):
    """Every other key is a parameter."""

    model_config = ConfigDict(extra="allow")

    algorithm: Annotated[Any, BeforeValidator(lambda value: value if callable(value) else _text(value))] = None
    budget: BudgetTable | None = None
    search: ArmSearchTable | None = None
    space: Annotated[Any, BeforeValidator(_space)] = None
    points: list[dict[str, Any]] | None = None
    command: list[Annotated[Any, BeforeValidator(_arguments)]] | None = None
    files: Texts | None = None
    time_limit: Seconds | None = None
    defaults: dict[str, Any] | None = None
    _tables: dict[str, dict[str, Any]] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _take_tables(self) -> Self:
        """A parameter may have one of these names too. It is then a value, a list, or a table of a range or choices."""
        extra = self.model_extra or {}
        for key, value in list(extra.items()):
            is_table = canonical(key) in ("output", "resources", "wrapper") and isinstance(value, dict)
            if is_table and {"low", "high", "values"}.isdisjoint(map(canonical, value)):
                self._tables[canonical(key)] = extra.pop(key)
        return self

    @property
    def output(self) -> dict[str, Any] | None:
        return self._tables.get("output")

    @property
    def wrapper(self) -> dict[str, Any] | None:
        return self._tables.get("wrapper")

    @property
    def resources(self) -> dict[str, Any]:
        return self._tables.get("resources", {})


class StudyTable(Table):
    name: Annotated[str, BeforeValidator(check_name)] | None = None
    description: str = ""
    baseline: Annotated[str, BeforeValidator(check_name)] | None = None
    seed: Annotated[int, _count(0, MAX_COUNT)] = 1
    problem: Annotated[list[ProblemTable], BeforeValidator(_listed)]
    budget: BudgetTable | None = None
    search: SearchTable = SearchTable()
    arms: dict[str, ArmTable]


T = TypeVar("T", bound=Table)
_EXPECTED = {"list_type": "a list", "dict_type": "a table", "string_type": "text"}


def parse(kind: type[T], table: object) -> T:
    """Check a table, and report its first fault."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
    if fault["type"] == "missing":
        reason = "is missing"
    elif fault["type"] in _EXPECTED:
        reason = f"expected {_EXPECTED[fault['type']]}, got {fault['input']!r}"
    else:
        reason = str(fault.get("ctx", {}).get("error", fault["msg"]))
    raise PlacedError(_place(table, fault["loc"]), reason)


def _place(node: Any, keys: tuple[int | str, ...]) -> str:
    """The dotted key, with positions from 1 where the file has a list."""
    place = ""
    for key in keys:
        if isinstance(key, str):
            place += f".{key}"
            items = node.items() if isinstance(node, dict) else ()
            node = next((value for name, value in items if canonical(name) == canonical(key)), None)
        elif isinstance(node, list):
            place += f"[{key + 1}]"
            node = node[key]
    return place.removeprefix(".")
