import json
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solvers import InputError, solve
from studies.reading import catalogue
from studies.reading.study_file import load_study
from studies.resuming import continuing
from studies.spaces.space import Space
from studies.study import Study
from tests.studies.driving import study_from
from tests.support import assert_refused, environment, sweep

STUDY = """
name = "café"
seed = 3
[problem]
kind = "queens"
instance = "12"
[budget]
evaluations = 2_000_000
[search]
sampler = "tpe"
trials = 10
[arms.sa]
algorithm = "annealing"
schedule = ["linear", "exponential"]
t_start = { low = 0.05, high = 2.0, log = true }
"""
GRID = """
problem = { kind = "edge-matching", instance = "generated:8x8" }
budget.evaluations = 10
search.sampler = "grid"
[arms.a]
algorithm = "genetic"
"""


def grid(tmp_path, lines):
    study = study_from(tmp_path, GRID + lines)
    settings = [candidate.setting for candidate in Space(study.arms[0], study.problems[0]).grid()]
    assert len(settings) == study.arms[0].search.trials
    return settings


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("serch.trials=3", ["'serch'", "did you mean 'search'"]),
        ("search.trails=3", ["search: unknown key 'trails'", "'trials'"]),
        ("search.trials=0", ["search.trials", "from 1 to"]),
        ("search.trials=2.5", ["search.trials", "whole number"]),
        ("search.trials=true", ["search.trials", "whole number"]),
        ("search.sampler=tpee", ["search.sampler", "'tpe'"]),
        ("search.racing=maybe", ["search.racing", "true or false"]),
        ("search.minimize=time-to-solution", ["budget", "seconds"]),
        ("search=3", ["search", "expected a table"]),
        ("budget.seconds=nan", ["budget.seconds", "number"]),
        ("budget={}", ["budget", "evaluations or seconds"]),
        ("problem.kind=queen", ["problem.kind", "'queens'"]),
        ("problem.instance=3", ["problem.instance", "no solution"]),
        ("problem.instance=", ["problem.instance", "empty"]),
        ("problem.test_instances=[12]", ["problem.test_instances", "same instance"]),
        ("arms.sa.algorithm=anealing", ["arms.sa.algorithm", "'annealing'"]),
        ("arms.sa.t_strat=1", ["arms.sa", "'t_start'"]),
        ("arms.sa.budjet.seconds=1", ["arms.sa", "'budget'"]),
        ("arms.sa.schedule=[linear,exponental]", ["arms.sa.schedule", "'exponential'"]),
        ("arms.sa.schedule=[]", ["arms.sa.schedule", "empty"]),
        ("arms.sa.schedule={low=1,high=2}", ["arms.sa.schedule", "list of choices"]),
        ("arms.sa.t_start.low=-1", ["arms.sa.t_start.low", "at least 0"]),
        ("arms.sa.t_start.low=0", ["arms.sa.t_start", "log"]),
        ("arms.sa.t_start.low=3", ["arms.sa.t_start", "above high"]),
        ("arms.sa.t_start.hihg=3", ["arms.sa.t_start", "'high'"]),
        ("arms.sa.t_start={low=1}", ["arms.sa.t_start.high", "missing"]),
        ("arms.sa.t_end=5", ["arms.sa", "t_end may not exceed t_start"]),
        ("arms.sa.alpha_rise=0.5", ["arms.sa.alpha_rise", "only when schedule is rising"]),
        ("arms.sa.time_limit=5", ["arms.sa.time_limit", "solver of your own"]),
        ("arms.sa.points=[{t_start=1}]", ["arms.sa.points[1].t_start", "searched"]),
        ("search.sampler=grid", ["arms.sa.t_start", "step"]),
        ("arms.new.t_start=1", ["arms.new.algorithm", "missing"]),
        ("arms.sa=none", ["at least one"]),
        ("search.trials", ["KEY=VALUE"]),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, override, words):
    with pytest.raises(InputError) as refusal:
        study_from(tmp_path, STUDY, override)
    for word in words:
        assert word in str(refusal.value)


def test_launch_refuses_a_mistake_before_it_makes_a_folder(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY.replace("t_start", "t_strat"), encoding="utf-8")
    assert_refused(sweep("launch", "s.toml", cwd=tmp_path), "s.toml", "arms.sa", "t_start")
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


@pytest.mark.parametrize(("source", "word"), [("quikstart", "'quickstart'"), ("no/such.toml", "cannot be read")])
def test_an_unknown_study_is_refused(source, word):
    with pytest.raises(InputError, match=word):
        load_study(source)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_resaved_file_is_the_same_study(tmp_path, encoding):
    text = STUDY.replace("2_000_000", "2e6").replace("[search]", "[Search]").replace('"annealing"', '"Annealing"')
    text = text.replace("t_start", "T-Start").replace("linear", "LINEAR").replace('"12"', "12").replace("low", "Low")
    path = tmp_path / "my études" / "a study.toml"
    path.parent.mkdir()
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_study(path) == study_from(tmp_path, STUDY)


def test_a_legacy_code_page_is_refused_by_line(tmp_path):
    (tmp_path / "s.toml").write_bytes(STUDY.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        load_study(tmp_path / "s.toml")


def test_paths_are_relative_to_where_they_were_written(tmp_path, monkeypatch):
    for folder, seed in (("with the study", 1), ("ici même", 2)):
        (tmp_path / folder).mkdir()
        board = solve("queens", instance="12", seed=seed, evaluations=1).solution
        (tmp_path / folder / "départ 1.json").write_text(json.dumps(board))
    monkeypatch.chdir(tmp_path / "ici même")
    in_file = study_from(tmp_path / "with the study", STUDY + 'start_from = "départ 1.json"')
    typed = study_from(tmp_path / "with the study", STUDY, "arms.sa.start_from=départ 1.json")
    assert json.loads(typed.arms[0].fixed["start_from"]) == board
    assert json.loads(in_file.arms[0].fixed["start_from"]) != board


def test_overrides_replace_their_rivals(tmp_path):
    study = study_from(tmp_path, STUDY, "BUDGET.Seconds=2", "problem.instances=[8, 9]", 'arms."a.b".algorithm=tabu')
    assert (study.arms[0].budget.seconds, study.arms[0].budget.evaluations) == (2, None)
    assert [instance.name for instance in study.problems[0].instances] == ["8", "9"]
    assert [arm.name for arm in study.arms] == ["sa", "a.b"]
    both = study_from(tmp_path, STUDY, "budget.evaluations=5", "budget.seconds=2").arms[0].budget
    assert (both.seconds, both.evaluations) == (2, 5)


def test_one_of_several_problems_can_be_changed_or_dropped():
    study = load_study("four-families", ["problem.queens.instance=50", "problem.polyomino=none"])
    assert [problem.kind for problem in study.problems] == ["edge-matching", "knights-tour", "queens"]
    assert study.problem("queens").instances[0].size == 50
    assert study.label(study.arms[0]) == "genetic/edge-matching"
    with pytest.raises(InputError, match=r"problem\.KIND\.KEY"):
        load_study("four-families", ["problem.instance=50"])


def test_a_grid_has_no_duplicate_or_invalid_point(tmp_path):
    settings = grid(tmp_path, 'move = ["typed", "region"]\nmutation_min = [1, 2, 3, 3]\nmutation_max = [1, 2]')
    pairs = [(setting.get("mutation_min"), setting.get("mutation_max")) for setting in settings]
    assert pairs == [(None, None), (1, 1), (1, 2), (2, 2)]
    assert grid(tmp_path, "w_edges = [0, 2]\nw_blocks = [0, 1]\nw_pieces = 0") == [
        {"w_edges": 0, "w_blocks": 1, "w_pieces": 0},
        {"w_edges": 2, "w_blocks": 0, "w_pieces": 0},
        {"w_edges": 2, "w_blocks": 1, "w_pieces": 0},
    ]


def test_points_vary_together_and_cross_with_the_axes(tmp_path):
    points = "points = [{w_edges=0.2, w_blocks=0.8}, {w_edges=0.7, w_blocks=0.3}, {w_edges=0.7, w_blocks=0.3}]"
    found = [(s["w_edges"], s["w_blocks"], s["elites"]) for s in grid(tmp_path, f"{points}\nelites = [2, 3]")]
    assert found == [(0.2, 0.8, 2), (0.2, 0.8, 3), (0.7, 0.3, 2), (0.7, 0.3, 3)]


def test_naming_a_parameter_makes_the_choice_that_it_needs(tmp_path):
    assert {setting["move"] for setting in grid(tmp_path, "mutation_max = { low = 1, high = 3 }")} == {"region"}


def test_a_grid_starts_with_the_defaults(tmp_path):
    default = study_from(tmp_path, GRID).arms[0].defaults["tournament_size"]
    sizes = [setting["tournament_size"] for setting in grid(tmp_path, "tournament_size = { low = 1, high = 20 }")]
    assert sizes == [default, *(size for size in range(1, 21) if size != default)]


def test_an_arm_that_searches_nothing_has_one_trial_and_no_baseline(tmp_path):
    study = study_from(tmp_path, GRID, "search.sampler=tpe", "arms.a.search.repeats=3", "arms.a.budget.seconds=2")
    assert study.estimate() == (1, 3 + 20, 46.0, 0)


def test_a_huge_grid_is_refused_without_being_built(tmp_path):
    with pytest.raises(InputError, match="1,000,000,000,000 points"):
        grid(tmp_path, "patience = { low = 1, high = 1e6 }\ngenerations = { low = 1, high = 1e6 }")


def test_a_space_in_which_nothing_can_run_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"arms\.a: no setting in its space can run"):
        study_from(tmp_path, GRID + 'w_edges = 0\nw_blocks = 0\nw_pieces = 0\nspace = "default"', "search.sampler=tpe")


@pytest.mark.parametrize("name", catalogue.bundled())
def test_a_bundled_study_loads_and_survives_its_manifest(name):
    study = load_study(name)
    assert study.name == name
    assert catalogue.bundled()[name]
    stored = Study.from_json(json.loads(json.dumps(study.to_json(), allow_nan=False)))
    assert stored == study
    assert stored.to_json() == study.to_json()


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("seed=4", "seed was 3 and is now 4"),
        ("search.trials=9", "search.trials was 10 and is now 9"),
        ("problem.instance=13", "problem.queens.instances"),
        ("arms.sa.t_start.high=3", "t_start.high was 2.0 and is now 3.0"),
    ],
)
def test_only_more_trials_may_resume(tmp_path, override, words):
    stored = study_from(tmp_path, STUDY)
    continuing(study_from(tmp_path, STUDY, "search.trials=11"), stored)
    with pytest.raises(InputError, match=words):
        continuing(study_from(tmp_path, STUDY, override), stored)


def test_loading_a_study_leaves_optuna_alone():
    code = "import sys, studies.reading.study_file as s; s.load_study(None); sys.exit('optuna' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], env=environment()).returncode == 0


def loads_or_is_refused(folder, text, *overrides):
    try:
        study = study_from(folder, text, *overrides)
    except InputError as error:
        assert str(error)
    else:
        assert Study.from_json(json.loads(json.dumps(study.to_json(), allow_nan=False))) == study


many = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
SCRAPS = st.sampled_from([*"[]{}=.,\"'#-_e0\n \\:", "\ufeff", "é", "inf", "nan", "true", "1e400", "[[", "9" * 30])


@many
@given(st.lists(st.tuples(st.integers(0, len(STUDY)), st.integers(0, 12), SCRAPS), min_size=1, max_size=3))
def test_mangled_text_never_gives_a_traceback(tmp_path, edits):
    text = STUDY
    for place, cut, scrap in edits:
        text = text[:place] + scrap + text[place + cut :]
    loads_or_is_refused(tmp_path, text)


TABLES = {
    "": "name seed problem budget search arms description",
    "problem.": "kind instance instances test_instances budget minimize",
    "search.": "sampler trials repeats validation window racing minimize runs seconds capping forbid initial",
    "arms.sa.": "algorithm budget search space points command files defaults t_end patience start_from accept_equal",
    "arms.sa.t_start.": "low high log step when values ordered",
    "arms.own.": "algorithm points command files defaults time_limit x y defaults.x y.when y.values y.high",
}
KEYS = st.sampled_from([table + key for table, keys in TABLES.items() for key in keys.split()])
VALUES = st.sampled_from(
    """0 -1 7 0.5 1e308 5e-324 inf nan true "" x . .. / a:b : *.toml 1979-05-27 [] [[]] [1,"a"] [1979-05-27] [nan,1]
    [{}] [{x=[]}] [{x=2},{z=1}] {} {x=1} {x={}} {low=1,high=9} {low="a",high=[]} {low=-1e308,high=1e308} "\\u0000"
    {low=0,high=1,step=1e-300} {low=true,high=false} grid custom default none 99999999999999999999""".split()  # noqa: SIM905
)


@many
@given(st.lists(st.tuples(KEYS, VALUES), min_size=1, max_size=2))
def test_any_value_under_any_key_never_gives_a_traceback(tmp_path, changes):
    own = '[arms.own]\ncommand = ["{python}", "{params}"]\nx = [1, 2]'
    loads_or_is_refused(tmp_path, STUDY + own, *(f"{key}={value}" for key, value in changes))
