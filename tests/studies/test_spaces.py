"""Conditions, bounds, forbidden combinations and the language that they are written in."""

import json
import math
import random
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from studies.records import Outcome
from studies.spaces.space import Space
from studies.study import Study
from studies.values.expressions import Variable, encode, parse
from sweep.reporting.recipes import recipe
from tests.studies.driving import costing, custom_study, drive, study_from

ANTS = """
var-decay = { low = 0.5, high = 0.999 }
luby = ["-luby", "-no-luby"]
rinc = { low = 1.1, high = 4.0, when = "luby == '-no-luby'" }
effort = { values = ["low", "mid", "high"], ordered = true, when = "luby in ['-luby'] and ants > 3" }
depth = { low = 1, high = 9, when = "effort >= 'mid'" }
ants = { low = 1, high = 100 }
ranks = { low = 1, high = "ants" }
"q.0" = { low = "`var-decay`", high = "`var-decay` + 0.01" }
search = { forbid = ["ants > 50 and `var-decay` < 0.6", "`q.0` > 0.99"], initial = [{ ants = 10 }, { ants = 80 }] }
"""
VARIABLES = {
    "a": Variable(int),
    "b": Variable(float),
    "on": Variable(bool),
    "word": Variable(str, ("x", "y", "z"), ordered=True),
}


def value_of(text, result=bool, **values):
    return float(parse(text, VARIABLES, result)({name: encode(values.get(name)) for name in VARIABLES}))


@pytest.mark.parametrize("sampler", ["model", "tpe", "random", "qmc", "cmaes", "optuna.samplers:RandomSampler"])
def test_every_proposal_keeps_the_rules(tmp_path, sampler):
    study = custom_study(tmp_path, ANTS, f"search.sampler={sampler}", "search.runs=150", "search.repeats=1")
    assert Study.from_json(json.loads(json.dumps(study.to_json()))) == study
    launch = drive(study, tmp_path, costing(lambda params, *_: params["var-decay"] - params["ranks"] / 100))
    assert [trial.params["ants"] for trial in launch.trials[:2]] == [10, 80]
    assert len(launch.trials) == 150
    for p in (trial.params for trial in launch.trials):
        assert ("rinc" in p) == (p["luby"] == "-no-luby")
        assert ("effort" in p) == (p["luby"] == "-luby" and p["ants"] > 3)
        assert ("depth" in p) == (p.get("effort") in ("mid", "high"))
        assert type(p["ranks"]) is int and 1 <= p["ranks"] <= p["ants"]
        assert p["var-decay"] <= p["q.0"] <= min(p["var-decay"] + 0.01, 0.99)
        assert not (p["ants"] > 50 and p["var-decay"] < 0.6)
        assert p["var-decay"] == round(p["var-decay"], 4)


def test_a_grid_has_exactly_the_settings_that_the_rules_allow(tmp_path):
    text = """
    c = { values = [1, 2], when = "b > 1" }
    a = [false, true]
    b = { low = 1, high = 3, when = "a" }
    d = { low = 0, high = "e" }
    e = [0, 2]
    search.forbid = "c == 2 and d == 1"
    """
    study = custom_study(tmp_path, text, "search.sampler=grid")
    expected = set()
    for a, b, c, d, e in product([False, True], [1, 2, 3], [1, 2], range(3), [0, 2]):
        setting = {"a": a, "d": d, "e": e} | ({"b": b} if a else {}) | ({"c": c} if a and b > 1 else {})
        if d <= e and not (setting.get("c") == 2 and d == 1):
            expected.add(frozenset(setting.items()))
    found = [frozenset(each.params.items()) for each in Space(study.arms[0], study.problems[0]).grid()]
    assert len(found) == len(expected) == study.arms[0].search.trials and set(found) == expected


def test_eight_hundred_conditional_parameters_load_and_are_searched(tmp_path):
    pick, lines = random.Random(0), ['p0 = ["a", "b"]']
    parents = {f"p{n}": f"p{pick.randrange(n)}" for n in range(1, 400)}
    parents |= {f"x{n}": f"p{n}" for n in range(400)}
    for name, parent in parents.items():
        values = 'values = ["a", "b"]' if name[0] == "p" else "low = 0, high = 9"
        lines.append(f"{name} = {{ {values}, when = \"{parent} == 'a'\" }}")
    study = custom_study(tmp_path, "\n".join(lines), "search.runs=30")
    for trial in drive(study, tmp_path, costing(lambda params, *_: -len(params))).trials:
        assert all((name in trial.params) == (trial.params.get(parent) == "a") for name, parent in parents.items())


def test_an_inactive_parameter_is_not_passed_although_it_has_a_default(tmp_path):
    text = """
    problem.kind = "custom"
    budget.evaluations = 1
    search = { sampler = "grid", repeats = 1, validation = 1 }
    [arms.mine]
    command = ["{python}", "-c", "import json, sys; print(json.dumps(dict(cost=1, solution=sys.argv[1:])))",
               "{a.b}", "-x={x-y}", ["--effort", "{x-y}"], "{no.name}"]
    "a.b" = [1, 2]
    x-y = { values = "deep", when = "a.b == 2" }
    defaults = { "a.b" = 1, x-y = "deep" }
    """
    study = study_from(tmp_path, text)
    launch = drive(study, tmp_path)
    assert [plan.task.run().solution for plan in launch.phase("search")] == [
        ["1", "{no.name}"],
        ["2", "-x=deep", "--effort", "deep", "{no.name}"],
    ]
    finals = launch.phase("baseline") + launch.phase("validation")
    assert next(plan for plan in finals if plan.is_baseline).task.params == {"a.b": 1}
    alone = study_from(tmp_path, 'problem.kind = "custom"\n' + recipe(study.arms[0], {"a.b": 1}))
    assert drive(alone, tmp_path).phase("validation")[0].task.run().solution == ["1", "{no.name}"]


def test_rules_and_defaults_serve_a_built_in_algorithm(tmp_path):
    text = """
    problem = { kind = "edge-matching", instance = "generated:4x4" }
    budget.evaluations = 1
    search = { runs = 60, validation = 1, forbid = "move == 'Region' and mutation_max > population" }
    [arms.ga]
    algorithm = "genetic"
    population = { low = 2, high = 9 }
    tournament_size = { low = 1, high = "population // 2" }
    move = ["guided", "region"]
    mutation_max = { low = 1, high = 9 }
    defaults = { population = 8, tournament_size = 3, move = "region", mutation_max = 5, elites = 0 }
    """
    launch = drive(study_from(tmp_path, text), tmp_path, lambda plan: Outcome(True, plan.task.seed % 7, False, 1, 0.0))
    assert launch.trials[0].params == launch.phase("baseline")[0].task.params
    assert launch.trials[0].params["mutation_max"] == 5
    for p in (trial.params for trial in launch.trials):
        assert p["elites"] == 0 and p["tournament_size"] <= p["population"] // 2
        assert p.get("mutation_max", 0) <= p["population"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            'a = { values = [1, 2], when = "b > 1" }\nb = { low = 1, high = "a" }',
            "arms.mine.[ab]: .*cycle: . needs . needs",
        ),
        ('a = { values = [1, 2], when = "a > 1" }', r"mine\.a: .*cycle"),
        ('ants = [1, 2]\nb = { values = [1, 2], when = "antz > 1" }', r"mine\.b\.when: .*'antz'.*'ants'"),
        ('a-b = [1, 2]\nc = { values = [1, 2], when = "a-b > 1" }', r"c\.when: .*`a-b`"),
        ('a = ["x", "y"]\nb = { values = [1, 2], when = "a == x" }', "text needs quotes"),
        ('a = ["on", "off"]\nb = { values = [1, 2], when = "a == \'of\'" }', "value of a 'of'.*'off'"),
        ('a = ["x", "y"]\nb = { values = [1, 2], when = "a == 1" }', "a is text, but 1 is a number"),
        ('a = ["x", "y"]\nb = { values = [1, 2], when = "a > \'x\'" }', "ordered = true"),
        ('a = [1, 2]\nb = { values = [1, 2], when = "a = 1" }', "no expression"),
        ('a = [1, 2]\nb = { values = [1, 2], when = "a" }', "true or false is needed"),
        ('a = [1, 2]\nb = { low = 1, high = "c" }', r"b\.high: unknown parameter 'c'"),
        ('a = [1, 2]\nb = { low = 5, high = "a" }', r"mine\.b: low \(5\) is above high \(2\)"),
        ("a = [1, 2]\nsearch.forbid = \"__import__('os').getpid() > 0\"", r"search\.forbid: only comparisons"),
        ('a = [1, 2]\nsearch.forbid = "a > 0"', "no setting in its space can run: 'a > 0' is forbidden"),
        ('a = { low = 0.0, high = 1.0 }\nsearch.forbid = "a >= 0"', "no setting in its space can run"),
        ("a = [1, 2]\nsearch.initial = [{ a = 1 }, { a = 3 }]", r"initial\[2\]\.a: 3 is not among"),
        ('a = [1, 2]\nsearch = { initial = { a = 2 }, forbid = "a == 2" }', r"initial\[1\]: 'a == 2' is forbidden"),
        ("a.b = { low = 1, high = 2 }", r'needs quotes, as in "a\.b"'),
        ('a = [1, 2]\nsearch.sampler = "optuna.samplers:Nothing"', r"search\.sampler: .*Nothing"),
        ('a = [1, 2]\nsearch.sampler = "random:Random"', "no optuna.samplers.BaseSampler"),
        ('a = [1, 2]\nsearch = { sampler = "model", racing = false }', "needs another sampler"),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        custom_study(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "a < b <= 3 or not on",
        "a in [1, -2] and word != 'y'",
        "word not in ('x', 'z') or a % 2 == 1",
        "min(a, b, 2) ** 2 + abs(a) // 2 > max(b / 2, -a)",
        "on == (round(b) >= a * 2 - 1)",
    ],
)
@given(st.integers(-4, 4), st.floats(-4, 4), st.booleans(), st.sampled_from("xyz"))
def test_an_expression_means_what_it_means_in_python(text, a, b, on, word):
    values = {"a": a, "b": b, "on": on, "word": word}
    assert value_of(text, **values) == eval(text, {}, values)


def test_an_inactive_parameter_decides_nothing():
    for text in ("a > 1", "not a > 1", "a != 1", "a not in [1]", "word < 'z'", "a > 1 and on", "a + 1 == b"):
        assert math.isnan(value_of(text, on=True, b=1))
    assert value_of("a > 1 or on", on=True) == 1
    assert value_of("a > 1 and not on", on=True) == 0


TOKENS = [
    *VARIABLES,
    *"()[],`'\"-.%\\\n#",
    "'x'",
    "1",
    "1e999",
    "9" * 400,
    "**",
    "==",
    "<",
    " in ",
    " not ",
    " and ",
    "min(",
    "\0",
]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join), st.sampled_from([1, 1, 300]))
def test_any_text_is_an_expression_or_is_refused(text, times):
    try:
        expression = parse(text * times, VARIABLES, bool)
    except InputError as error:
        assert str(error)
    else:
        truths = np.ravel(expression(dict.fromkeys(VARIABLES, np.array([0.0, 1.0, np.nan]))))
        assert all(truth in (0, 1) or math.isnan(truth) for truth in truths)


def test_a_grid_too_large_to_check_at_once_runs_exactly_its_allowed_points(tmp_path):
    text = "x = { low = 1, high = 150 }\ny = { low = 1, high = 100 }\nsearch.forbid = ['x + y > 6']"
    study = custom_study(tmp_path, text, "search.sampler=grid", "search.repeats=1")
    assert study.arms[0].search.trials == 15_000
    launch = drive(study, tmp_path, costing(lambda params, *_: params["x"]))
    points = sorted((plan.task.params["x"], plan.task.params["y"]) for plan in launch.phase("search"))
    assert points == [(x, y) for x in range(1, 6) for y in range(1, 7 - x)]
