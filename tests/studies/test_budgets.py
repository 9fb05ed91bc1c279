"""Which budget a run gets: from which table, on which clock, by which instance and in which phase."""

import json
import math
import random

import pytest

from solvers import InputError
from solvers.values.records import Budget, Resources
from solvers.values.text import size_text
from studies.reading.study_file import load_study
from studies.reading.toml_text import table_text
from studies.records import Outcome
from studies.resuming import continuing
from studies.searching.ablation import Ablation, Walk
from studies.study import WARNING, Study
from studies.values import keys
from tests.studies.driving import drive, study_from

GIB = 2**30
SIZES = {"a": (20, 5), "b": (50, 10), "c": (100, 20), "t": (200, 20)}
STUDY = """
[problem]
kind = "custom"
instances = ["a", "b", "c"]
test_instances = ["t"]
features = "sizes.csv"
[budget]
seconds = "0.03 * jobs * machines"
[search]
runs = 60
validation = 2
minimize = "par10"
[arms.mine]
command = ["{python}", "{x}", "{y}", "{seconds}"]
x = { low = 0.0, high = 1.0 }
y = [1, 2]
defaults = { x = 0.9, y = 2 }
"""
OTHER = '[arms.other]\ncommand = ["{python}"]\n'


@pytest.fixture
def folder(tmp_path):
    rows = "".join(
        f"{name},{jobs},{machines},{'big' if jobs > 60 else 'small'}\n" for name, (jobs, machines) in SIZES.items()
    )
    (tmp_path / "sizes.csv").write_text(f"instance,jobs,machines,family\n{rows}")
    return tmp_path


def limits(study, arm=0):
    problem = study.problems[0]
    return [study.arms[arm].budget.on(each) for each in problem.instances]


def warnings(study):
    return [note for note in study.notes if note.startswith(WARNING)]


def timed(plan):
    """The solver needs the share 2 x y of 0.03 s for each job and machine."""
    task = plan.task
    needed = 0.03 * math.prod(SIZES[task.instance.name]) * (0.01 + task.params["x"] * task.params["y"] * 2)
    solved = needed <= task.limits.seconds
    capped_at = task.cap.limit if task.cap and not solved else None
    return Outcome(True, 0, solved, None, min(needed, task.limits.seconds), capped_at)


def test_a_limit_may_be_an_expression_over_the_features(folder):
    assert [each.seconds for each in limits(study_from(folder, STUDY))] == [3, 15, 60]
    study = study_from(folder, STUDY, "budget.seconds=9 if family == 'big' else 2", "budget.evaluations=jobs / 3")
    assert limits(study) == [Budget(7, 2), Budget(17, 2), Budget(33, 9)]
    assert Study.from_json(json.loads(json.dumps(study.to_json()))).problems[0].instances[0].features == {
        "jobs": 20,
        "machines": 5,
        "family": "small",
    }


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("budget.seconds=job * 2", ["budget.seconds", "unknown feature 'job'", "'jobs'"]),
        ("budget.seconds=family", ["budget.seconds", "text"]),
        ("budget.seconds=1 if family == 'bug' else 2", ["budget.seconds", "'big'"]),
        ("budget.seconds=jobs - 20", ["budget.seconds", "instance a", "above 0"]),
        ("budget.seconds=1 / (200 - jobs)", ["budget.seconds", "instance t"]),
        ("problem.features={a={jobs=1,machines=2}}", ["budget.seconds", "no value for b"]),
        ("problem.features={a={jobs=1},b={jobs='many'}}", ["problem.features.b.jobs", "word for others"]),
        ("problem.features={z={jobs=1}}", ["problem.features", "any of the instances"]),
        ("validation_budget.evaluations=5", ["validation_budget", "needs a budget in seconds"]),
        ("validation_budget.clock=wall", ["validation_budget", "budget.clock"]),
        ("arms.other.budget.clock=wall", ["one clock", "mine counts CPU", "other wall-clock"]),
        ("problem.test_share=0.5", []),
        ("problem.test_share=30", ["problem.test_share", "between 0 and 1"]),
    ],
)
def test_a_mistake_is_refused_with_its_place(folder, override, words):
    text = STUDY if words else STUDY.replace('["a", "b", "c"]', '["a"]')
    with pytest.raises(InputError) as refusal:
        study_from(folder, text + OTHER, override)
    assert all(word in str(refusal.value) for word in words or ["test_share", "two instances"]), refusal.value


def test_an_expression_without_features_names_the_key_that_is_missing(folder):
    with pytest.raises(InputError, match=r"budget.seconds: expected a number.*problem\.features"):
        study_from(folder, STUDY.replace('features = "sizes.csv"', ""))


def test_a_narrower_table_inherits_what_it_does_not_set(folder):
    wide = ("budget.clock=wall", "budget.memory=2 GB")
    study = study_from(folder, STUDY + OTHER, *wide, "problem.budget.seconds=7", "arms.other.budget.memory=1 GB")
    assert (limits(study, 0)[0], limits(study, 1)[0]) == (
        Budget(None, 7, "wall", 2 * GIB),
        Budget(None, 7, "wall", GIB),
    )
    assert [arm.resources for arm in study.arms] == [Resources(1, 2 * GIB), Resources(1, GIB)]
    study = study_from(folder, STUDY, *wide, "validation_budget.seconds=99", "arms.mine.resources.memory=1 GB")
    assert study.arms[0].final_budget.on(study.problems[0].instances[0]) == Budget(None, 99, "wall", 2 * GIB)
    assert study.arms[0].resources.memory == GIB


def test_a_memory_limit_is_not_for_a_built_in_algorithm():
    study = {
        "problem": {"kind": "queens", "instance": 8},
        "budget": {"seconds": 1},
        "arms": {"a": {"algorithm": "tabu"}},
    }
    wide = load_study(study, ["budget.memory=1 GB"])
    assert wide.arms == load_study(study).arms and wide.arms[0].resources.memory is None
    assert any("budget.memory doesn't apply" in note for note in wide.notes)
    with pytest.raises(InputError, match=r"arms\.a\.budget\.memory: is only for a function or a program"):
        load_study(study, ["arms.a.budget.memory=1 GB"])


def test_a_time_limit_must_leave_room_for_the_longest_budget(folder):
    assert not warnings(study_from(folder, STUDY, "budget.clock=wall", "arms.mine.time_limit=121"))
    with pytest.raises(InputError, match="time_limit: must be above the budget of 120 wall-clock seconds"):
        study_from(folder, STUDY, "budget.clock=wall", "arms.mine.time_limit=100")
    assert "fails as hung" in warnings(study_from(folder, STUDY, "arms.mine.time_limit=100"))[0]


@pytest.mark.parametrize(
    ("narrower", "override", "advice"),
    [
        ("budget = { seconds = 0.25 }", "budget.seconds=10", "--set arms.mine.budget.seconds="),
        ("budget = { seconds = 0.25 }", "budget={seconds=10}", "--set arms.mine.budget.seconds="),
        ("budget = { seconds = 0.25 }", "problem.budget.seconds=10", "--set arms.mine.budget.seconds="),
        ('budget = { memory = "1 GB" }', "budget.memory=2GB", "--set arms.mine.budget.memory="),
        ("validation_budget.seconds = 5", "validation_budget.seconds=10", "arms.mine.validation_budget.seconds="),
        ("search = { runs = 20 }", "Search.Runs=99", "--set arms.mine.search.runs="),
        ('search.forbid = "x > 0.95"', "search.forbid=x < 0.1", "--set arms.mine.search.forbid="),
        ("[problem.budget]\nseconds = 2", "budget.seconds=10", "--set problem.budget.seconds="),
    ],
)
def test_set_is_never_overridden_in_silence(folder, narrower, override, advice):
    [warning] = warnings(study_from(folder, STUDY + narrower, override))
    assert advice in warning
    assert not warnings(study_from(folder, STUDY + narrower))


def test_set_that_takes_effect_gets_no_warning(folder):
    text = STUDY + "budget = { seconds = 0.25 }"
    assert not warnings(study_from(folder, text, "budget.seconds=10", "arms.mine.budget.seconds=5"))
    assert not warnings(study_from(folder, text, "budget.seconds=0.25", "budget.memory=1GB", "search.runs=9"))
    goal = STUDY.replace("[budget]", 'minimize = "par2"\n[budget]')
    assert "--set problem.minimize=" in warnings(study_from(folder, goal, "search.minimize=cost"))[0]


@pytest.mark.parametrize(
    "search",
    [["sampler=model"], ["sampler=model", "capping=true"], ["sampler=tpe", "capping=true"], ["racing=false"]],
)
def test_each_run_gets_the_budget_of_its_instance_and_phase(folder, search):
    overrides = [f"search.{each}" for each in search]
    overrides += ["arms.mine.defaults.x=0.05"] * ("capping=true" in search)
    study = study_from(folder, STUDY, "validation_budget.seconds=jobs", "search.repeats=2", *overrides)
    launch = drive(study, folder, timed, cores=3)
    assert len(launch.phase("validation")) == 2
    assert any(plan.task.cap for plan in launch.plans.values()) == ("capping=true" in search)
    for plan in launch.plans.values():
        task, (jobs, machines) = plan.task, SIZES[plan.task.instance.name]
        assert task.budget.seconds == pytest.approx(0.03 * jobs * machines if plan.phase == "search" else jobs)
        assert task.cap is None or task.cap.limit < task.budget.seconds
        assert plan.time_limit > 5 * task.budget.seconds
        row = vars(plan) | {"instance": task.instance.name, "params": json.dumps(task.params), "seed": task.seed}
        assert study.plan_of(row | {"budget_seconds": task.limits.seconds}) == plan
    assert sum(plan.task.budget.seconds for plan in launch.plans.values()) <= study.estimate().seconds
    if "racing=false" in search:  # The defaults solve nothing, and each run costs ten of its own budgets.
        assert launch.trials[0].value == pytest.approx(10 * (3 + 15 + 60) / 3)


def test_an_ablation_chooses_on_the_budget_of_the_search_and_measures_on_that_of_the_validation(folder):
    study = study_from(folder, STUDY, "validation_budget.seconds=500")
    ablation, seen = Ablation([Walk(study, study.arms[0], study.arms[0].baseline, {"x": 0.1, "y": 1}, 5, 1)], ()), set()
    while plan := ablation.take():
        seen.add((plan.phase, plan.task.budget.seconds))
        ablation.finish(plan.run_id, timed(plan))
    assert seen == {("ablation-search", 3), ("ablation-search", 15), ("ablation-search", 60), ("ablation", 500)}


def test_only_features_that_no_budget_uses_may_change_on_a_resume(folder):
    stored, sizes = study_from(folder, STUDY), folder / "sizes.csv"
    sizes.write_text(sizes.read_text().replace("small", "tiny"))
    assert continuing(study_from(folder, STUDY), stored).problems[0].instances[0].features["family"] == "tiny"
    for override in ("validation_budget.seconds=9", "budget.clock=wall", "budget.memory=1GB"):
        with pytest.raises(InputError, match=override.partition("=")[0].removesuffix(".seconds")):
            continuing(study_from(folder, STUDY, override), stored)
    sizes.write_text(sizes.read_text().replace("a,20", "a,21"))
    with pytest.raises(InputError, match=r"a\.features\.jobs was 20.0 and is now 21.0"):
        continuing(study_from(folder, STUDY), stored)


def test_a_budget_survives_being_written_as_a_table(folder):
    draw = random.Random(0)
    for memory in [
        "500 MB",
        "1.5 GB",
        "2 TB",
        *(f"{draw.uniform(1, 5000):.3f} {draw.choice('MG')}B" for _ in range(200)),
    ]:
        assert keys.size(size_text(keys.size(memory))) == keys.size(memory)
    arm = study_from(folder, STUDY, "budget.clock=wall", "budget.memory=0.7GB").arms[0]
    pasted = table_text(["arms", "mine", "budget"], arm.budget.as_table())
    assert study_from(folder, STUDY + pasted).arms[0].budget == arm.budget


def test_a_held_out_share_follows_from_the_seed_and_not_from_the_order():
    def held_out(names, seed, share=0.3):
        problem = {"kind": "custom", "instances": names, "test_share": share}
        study = {"seed": seed, "problem": problem, "budget": {"seconds": 1}, "arms": {"a": {"command": ["true"]}}}
        found = load_study(study).problems[0]
        assert sorted(each.name for each in found.instances + found.test_instances) == sorted(names)
        return frozenset(each.name for each in found.test_instances)

    names = [f"i{number}" for number in range(20)]
    assert held_out(names, 1) == held_out(names[::-1], 1, "30%")
    draws = {held_out(names, seed) for seed in range(20)}
    assert len(draws) == 20 and set(map(len, draws)) == {6} and set().union(*draws) == set(names)
    assert [len(held_out(names, 1, share)) for share in (0.001, 0.999)] == [1, 19]
