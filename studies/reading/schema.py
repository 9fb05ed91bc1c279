"""The keys and types of a study file. Letter case, and `-` against `_`, don't matter in keys and names."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PrivateAttr, ValidationError, create_model, model_validator

from solvers import InputError, Problem
from solvers.runners.protocols import PROTOCOLS
from solvers.values.errors import PlacedError, at, canonical, match_name
from solvers.values.goals import GOALS, PAR
from solvers.values.text import MAX_COUNT
from studies.arm import Search
from studies.values import keys
from studies.values.budgets import BudgetRule
from studies.values.keys import text as _text

MAX_CORES = 4096


def _count(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(keys.count(low, high))


def _word(words: Iterable[str], what: str) -> BeforeValidator:
    return BeforeValidator(keys.word(words, what))


def check_name(value: object) -> str:
    name = _text(value)
    if any(ord(letter) < 32 or 0x7F <= ord(letter) < 0xA0 or 0xD800 <= ord(letter) < 0xE000 for letter in name):
        raise InputError(f"a name may not hold control characters, got {name!r}")
    return name


def _goal(value: object) -> str:
    if PAR.fullmatch(name := canonical(_text(value))):
        return name
    return match_name(
        _text(value),
        [name for name, goal in GOALS.items() if goal.measure != "score" and name != "anytime-gap"],
        "goal",
    )


def _arguments(value: object) -> str | tuple[str, ...]:
    """One argument of a command, or a list of them that is kept or dropped whole."""
    items = [item if isinstance(item, str) else _text(item) for item in (value if isinstance(value, list) else [value])]
    return tuple(items) if isinstance(value, list) else items[0]


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Switch = Annotated[bool, BeforeValidator(keys.switch)]
Seconds = Annotated[float, BeforeValidator(keys.duration)]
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

    @property
    def given(self) -> dict[str, Any]:
        """The keys that the study sets."""
        return self.model_dump(exclude_unset=True, exclude_none=True)


def _table_of(kind: type) -> type[Table]:
    """With the keys that a class declares."""
    checks = keys.checks_of(kind).items()
    fields: dict[str, Any] = {name: (Annotated[Any, BeforeValidator(check)], None) for name, check in checks}
    return create_model(f"{kind.__name__}Keys", __base__=Table, **fields)


if TYPE_CHECKING:
    BudgetTable = Table
    _SearchKeys = Table
else:
    BudgetTable, _SearchKeys = _table_of(BudgetRule), _table_of(Search)


class ArmSearchTable(_SearchKeys):
    forbid: Texts | None = None
    initial: Annotated[list[dict[str, Any]], BeforeValidator(_listed)] | None = None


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


def _file_or_table(value: object) -> object:
    return value if isinstance(value, dict) else _text(value)


def _checker(value: object) -> object:
    if isinstance(value, list):
        return list(map(_arguments, value))
    return value if callable(value) else _text(value)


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
    test_share: Annotated[float, BeforeValidator(keys.share)] | None = None
    instance_as: Annotated[Literal["text", "path"], _word(["text", "path"], "form")] = "text"
    best_known: Annotated[Any, BeforeValidator(_file_or_table)] = None
    features: Annotated[Any, BeforeValidator(_file_or_table)] = None
    check: Annotated[Any, BeforeValidator(_checker)] = None
    budget: BudgetTable | None = None
    validation_budget: BudgetTable | None = None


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
    memory: Annotated[int, BeforeValidator(keys.size)] | None = None


class WrapperTable(Table):
    protocol: Annotated[str, _word(PROTOCOLS, "protocol")]
    folder: Text = "."
    retries: Annotated[int, _count(0, 100)] = 0
    bound_digits: Annotated[int, _count(0, 15)] | None = None
    shell: Text | None = None
    names_as_written: Switch = False


class SpaceTable(Table):
    file: Text
    forbidden: Text | None = None
    initial: Text | None = None
    digits: Annotated[int, _count(1, 15)] | None = None
    sorted: Switch = False


def _space(value: object) -> str | SpaceTable:
    if isinstance(value, dict):
        return parse(SpaceTable, value)
    return "default" if canonical(_text(value)) == "default" else SpaceTable(file=_text(value))


UNSET = "unset"
"""As an arm's `defaults`: its baseline is passed none of the parameters that it searches."""


def _defaults(value: object) -> object:
    if isinstance(value, dict):
        return value
    if isinstance(value, str) and canonical(value) == UNSET:
        return UNSET
    raise InputError(f'expected a table, or "{UNSET}" for a baseline that is passed no parameter, got {value!r}')


_ARM_TABLES = ("output", "resources", "wrapper", "validation-budget")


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
    defaults: Annotated[Any, BeforeValidator(_defaults)] = None
    _tables: dict[str, dict[str, Any]] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _take_tables(self) -> Self:
        """A parameter may have one of these names too. It is then a value, a list, or a table of a range or choices."""
        extra = self.model_extra or {}
        for key, value in list(extra.items()):
            is_table = canonical(key) in _ARM_TABLES and isinstance(value, dict)
            if is_table and {"low", "high", "values"}.isdisjoint(map(canonical, value)):
                self._tables[canonical(key)] = extra.pop(key)
        return self

    @property
    def given_defaults(self) -> dict[str, Any]:
        return self.defaults if isinstance(self.defaults, dict) else {}

    @property
    def output(self) -> dict[str, Any] | None:
        return self._tables.get("output")

    @property
    def wrapper(self) -> dict[str, Any] | None:
        return self._tables.get("wrapper")

    @property
    def resources(self) -> dict[str, Any]:
        return self._tables.get("resources", {})

    @property
    def validation_budget(self) -> BudgetTable | None:
        with at("validation_budget"):
            table = self._tables.get("validation-budget")
            return None if table is None else parse(BudgetTable, table)


class StudyTable(Table):
    name: Annotated[str, BeforeValidator(check_name)] | None = None
    description: str = ""
    baseline: Annotated[str, BeforeValidator(check_name)] | None = None
    seed: Annotated[int, _count(0, MAX_COUNT)] = 1
    problem: Annotated[list[ProblemTable], BeforeValidator(_listed)]
    budget: BudgetTable | None = None
    validation_budget: BudgetTable | None = None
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


def _place(node: Any, path: tuple[int | str, ...]) -> str:
    """The dotted key, with positions from 1 where the file has a list."""
    place = ""
    for key in path:
        if isinstance(key, str):
            place += f".{key}"
            items = node.items() if isinstance(node, dict) else ()
            node = next((value for name, value in items if canonical(name) == canonical(key)), None)
        elif isinstance(node, list):
            place += f"[{key + 1}]"
            node = node[key]
    return place.removeprefix(".")
