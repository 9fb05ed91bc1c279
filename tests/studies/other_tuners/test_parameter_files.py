"""`space = FILE`: R's meaning, the command line, faults with their lines, and mangled text."""

import itertools
import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from studies.reading.other_tuners.r_syntax import parse_expression
from studies.reading.other_tuners.r_values import as_text
from studies.reading.other_tuners.translation import condition
from studies.values.expressions import Variable, encode, parse
from tests.studies.other_tuners.spaces import needs_irace, run_r, sampled, space_of

IRACE = """# name label type values condition
algorithm "--" c (as, mmas, "a b")
var.ants  "--ants " i (5, 2^4)
rank      "--rank=" i (1, "var.ants / 2") | algorithm == "mmas"  # a comment
rho       "--rho "  r,log (0.01, 1)
level     "-l"      o (2, 5, 10)
elite     ""        c ("", "--elite")  | level > 3 && !(algorithm %in% c("as"))
seed      "--x "    c (7)
[forbidden]
as.numeric(level) > var.ants
[global]
digits = 2
"""

OLD_PCS = """
heur {vsids, berkmin, none} [vsids]  # a comment
decay[0.5,1][0.95]
restart [10, 1e4] [100]il
Conditionals:
decay | heur in {vsids, berkmin}
decay | restart in {10, 100}
{heur=none, restart=10}
"""

NEW_PCS = """
effort ordinal {lo, mid, hi} [mid]
k integer [1, 9] [3] log
@1:x real [0, 1] [0.5]
@1:x | effort > lo && k > 2 || k == 1
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("spaces") / "my parameters"

    def read(text, **arm):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return space_of(path, **arm)

    return read


def test_irace_parameters_keep_rs_meaning(read):
    drawn = sampled(read(IRACE), 500)
    for each in drawn:
        assert ("rank" in each) == (each["algorithm"] == "mmas")
        assert ("elite" in each) == (each["level"] == "5" and each["algorithm"] != "as")  # As text, "10" < "3".
        assert each.get("rank", 1) <= each["var.ants"] // 2 and int(each["level"]) <= each["var.ants"] <= 16
        assert each["rho"] == round(each["rho"], 2)
    assert 0.4 < sum(each["rho"] <= 0.1 for each in drawn) / 500 < 0.6


def test_flags_are_labels_joined_to_values_and_split_as_by_a_shell(read):
    flags = read(IRACE).arm.own.solver.flags
    setting = {"seed": "7", "algorithm": "a b", "var.ants": 5, "rank": 2, "rho": 1.0, "level": "5", "elite": ""}
    assert flags.of(setting) == ["--a", "b", "--ants", "5", "--rank=2", "--rho", "1", "-l5", "--x", "7"]
    assert flags.of({"rho": 1e-7, "elite": "$(reboot);"}) == ["--rho", "0.0000001", "$(reboot);"]
    assert read(NEW_PCS, extra=[1, 2]).arm.own.solver.flags.of({"@1:x": 0.5, "extra": 1}) == [
        "-@1:x",
        "0.5",
        "-extra",
        "1",
    ]


def test_both_forms_of_pcs(read):
    space = read(OLD_PCS)
    assert space.defaults().params == {"heur": "vsids", "decay": 0.95, "restart": 100}
    assert space.accept({"heur": "none", "restart": 10}) is None and space.axes["restart"].log
    for each in sampled(space, 500):
        assert ("decay" in each) == (each["heur"] != "none" and each["restart"] in (10, 100))
    for each in sampled(read(NEW_PCS), 200):
        assert ("@1:x" in each) == ((each["effort"] != "lo" and each["k"] > 2) or each["k"] == 1)


@pytest.mark.parametrize("text", [IRACE, OLD_PCS, NEW_PCS], ids=["irace", "old", "new"])
def test_line_ends_marks_and_tabs_change_nothing(read, text):
    plain = read(text).arm
    for raw in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"), text.replace("  ", "\t")):
        assert read(raw).arm == plain
    assert read(f"# réglages\n{text}".encode("cp1252")).arm == plain


def test_a_file_serves_a_built_in_algorithm_and_a_function_in_their_own_types(read):
    text = 'population "" o (10, 100)\ntournament_size "" i (2, 4) | population == 100\n'
    for each in sampled(read(text, problem={"kind": "queens"}, algorithm="genetic"), 30):
        assert each["population"] in (10, 100) and (each["population"] == 10 or 2 <= each["tournament_size"] <= 4)
    space = read(text, algorithm=lambda instance, seed, budget, population=10, tournament_size=9: 0)
    assert {each["population"] for each in sampled(space, 30) if "tournament_size" in each} == {100}


def test_an_arms_own_entry_replaces_the_files_and_keeps_its_condition(read):
    drawn = sampled(read(OLD_PCS, heur=["vsids", "none"], decay=0.7, restart=100), 30)
    assert {(each["heur"], each.get("decay")) for each in drawn} == {("vsids", 0.7), ("none", None)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('a "" c (x)\na "" c (y)', "line 2: a is declared twice"),
        ('a "" c (x, x)', "line 1: a has a value twice"),
        ('a "" q (1, 2)', "line 1: a: expected a type"),
        ('a "" i (1, 2.5)', "line 1: a: expected a whole number"),
        ('a "" i (3, 2)', "line 1: a: low"),
        ('a "" r,log (0, 2)', "line 1: a: a log scale"),
        ('a "" r (0.00001, 1)', "line 1: a: .* more than 4 decimal places"),
        ('ants "" i (1, 2)\n\nb "" c (x, y) | ant > 1', "line 3: .*did you mean 'ants'"),
        ('a "" i (1, 2)\nb "" c (x, y) | a = 1', "line 2: .*compare with =="),
        ('a "" i (1, 2)\nb "" c (x, y) | system("id") == a', "line 2: .*never run"),
        ('a "" c (x, y)\n[forbidden]\n(function() a)()', "line 3: a function needs R"),
        ('a "" c (x, y) | b == 1\nb "" c (1, 2) | a == "x"', "cycle"),
        ('a "" c (1, 2)\nb "" i (1, "a")', "line 2: b: a is a choice"),
        ('a "" c (x, y)\n[global]\ndigits = 99', "line 3: .*from 1 to 15"),
        ("a {x, y} [z]", "line 1: 'z' is not among the values of a"),
        ("a [1, 2] [3]", "line 1: a: its default 3"),
        ("a {x, y} [x]\nb | a in {x}", "line 2: unknown parameter 'b'"),
        ("a [1, 2] [1]\nb [1, 2] [1]\n{ a > c }", "line 3: unknown parameter 'c'"),
        ('a "" c (x, y)\nb "" c (é, y)'.encode("cp1252"), "line 2: not UTF-8"),
        ("# nothing", "declares no parameters"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.text("019e.-+*^:ax ,;\t\n#\"'`|&!=<>%(){}[]\\", max_size=5)),
    min_size=1,
    max_size=3,
)


def mangled(text, edits):
    for place, cut, insert in edits:
        at = int(place * len(text))
        text = text[:at] + insert + text[at + cut :]
    return text


@settings(max_examples=600)
@given(st.sampled_from([IRACE, OLD_PCS, NEW_PCS]), EDITS)
def test_mangled_text_is_refused_or_gives_a_space(read, text, edits):
    with suppress(InputError):
        assert read(mangled(text, edits)).parameters


@pytest.mark.parametrize("rule", ["(" * 9000, "!" * 9000 + "a", "a" + "+1" * 9000, "a %in% 1:1e12", "9^9^9^9 > a"])
def test_extreme_expressions_end_without_a_traceback(read, rule):
    with suppress(InputError):
        assert read(f'a "" i (1, 2)\n[forbidden]\n{rule}').parameters


ATOMS = """
a == 1; a != "x"; a > 10; a <= 5; a %in% c(1, 5); a %in% c("x", 10); a == 1e5; b %in% c(0.0001, 0.001); a == b; a < b
as.numeric(b) < 0.01; as.numeric(b) * n >= 2; is.na(a); is.na(n); n > 2; n == "3"; n %in% 1:3; n %% 2 == 1; -n^2 < -4
n / m > 1; min(n, m) == 2; round(m / 2) == 2; n - 1; (as.numeric(b) + m) %in% c(4, 5); TRUE; T; NA
2^-1 < m; 7 %/% n == 2
"""


def random_condition(dice, depth):
    if depth == 0 or dice.random() < 0.2:
        return dice.choice([atom for line in ATOMS.strip().splitlines() for atom in line.split("; ")])
    left, right = (random_condition(dice, depth - 1) for _ in range(2))
    return dice.choice([f"!{left}", f"!({left})", f"{left} & {right}", f"({left} | {right})", f"{left} | {right}"])


@needs_irace
def test_a_condition_holds_exactly_where_r_says_true():
    dice = random.Random(15)
    texts = [random_condition(dice, depth) for depth in (0, 1, 2, 3) for _ in range(150)]
    domains = {"a": ["1", "5", "10", "x", "100000"], "b": ["0.0001", "0.001", "1"], "n": [1, 2, 3], "m": [2, 3, 5]}
    rows = list(itertools.product(*([*values, None] for values in domains.values())))
    columns = {name: [row[place] for row in rows] for place, name in enumerate(domains)}
    script = [f"{name} <- c({', '.join(map(repr, values))})".replace("None", "NA") for name, values in columns.items()]
    script += ['Sys.setlocale("LC_COLLATE", "C") -> ignored; min <- pmin']
    script += [f'cat(rep_len(as.logical({text}) %in% TRUE, {len(rows)}) + 0, "\\n", sep = "")' for text in texts]
    choices = {name: {v: v for v in values} if name in "ab" else None for name, values in domains.items()}
    variables = {name: Variable(type(values[0])) for name, values in domains.items()}
    for text, truths in zip(texts, run_r("\n".join(script)).split(), strict=True):
        ours = parse(condition(parse_expression(text), choices), variables, bool)
        found = "".join(str(int(ours(dict(zip(domains, map(encode, row), strict=True))) == 1)) for row in rows[::3])
        assert found == truths[::3], (text, ours.text)


@needs_irace
def test_numbers_become_the_text_that_r_makes_of_them():
    numbers = [sign * digits * 10.0**power for sign in (1, -1) for digits in (1, 25, 1234) for power in range(-8, 9)]
    theirs = run_r(f"cat(sapply(c(0, {', '.join(f'{each:.10g}' for each in numbers)}), as.character))").split()
    assert [as_text(each) for each in [0.0, *numbers]] == theirs
