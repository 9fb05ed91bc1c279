"""What a search makes of earlier runs, on formulas whose best settings are known."""

import random
import re

import numpy as np
import pytest

from solvers import InputError
from studies.old_runs import MOST_RUNS, OldRuns
from sweep.launching.reusing import with_evidence
from sweep.reporting.reuse import reuse_warnings
from tests.studies.driving import costing, custom_study, drive, study_from, taking
from tests.studies.test_manual import blocks
from tests.support import ROOT

NAMES = "abcdef"
SPACE = "\n".join(f"{name} = {{ low = 0.0, high = 1.0 }}\ndefaults.{name} = 0.1" for name in NAMES)
MIXED = """
x = { low = 0.0, high = 1.0 }
depth = { low = 1, high = 64, log = true, when = "kind != 'none'" }
kind = ["none", "wide", "deep"]
fast = [false, true]
defaults = { x = 0.1, depth = 4, kind = "none", fast = false }
"""


def height(params, best=0.7):
    return sum((params.get(name, 0.1) - best) ** 2 for name in NAMES)


BOWL = costing(lambda params, instance, noise: (1 + instance) * (1 + height(params) + noise.gauss(0, 0.02)))


def reusing(folder, table, space=SPACE, *keys, instances=4):
    (folder / "old.csv").write_text(table, encoding="utf-8")
    return with_evidence(custom_study(folder, space, f"search.reuse={folder / 'old.csv'}", *keys, instances=instances))


def old_table(best=0.7, runs=200):
    """It lacks the parameter f, and has a only up to 0.5. Its costs have another unit."""
    draw, rows = random.Random(0), []
    for number in range(runs):
        params = {name: round(draw.random() * (0.5 if name == "a" else 1), 3) for name in NAMES[:-1]}
        cost = 1000 * (1 + height(params, best) + draw.gauss(0, 0.02))
        rows.append(",".join(map(str, [f"old{number % 5}", *params.values(), cost])))
    return "\n".join([f"instance,{','.join(NAMES[:-1])},cost", *rows])


def read(folder, table, *keys):
    study = reusing(folder, table, MIXED, *keys)
    (origin,) = study.arms[0].reused
    return study, origin, OldRuns.of(origin.data)


def test_the_model_goes_beyond_the_old_ranges_and_parameters_in_few_runs(tmp_path):
    warm, cold = [], []
    for seed in range(3):
        keys = ("search.runs=40", f"seed={seed}")
        warm.append(drive(reusing(tmp_path, old_table(), SPACE, *keys), tmp_path, BOWL).winner)
        cold.append(drive(custom_study(tmp_path, SPACE, *keys, instances=4), tmp_path, BOWL).winner)
    assert all(each["a"] > 0.5 and each["f"] > 0.4 for each in warm)
    assert sum(map(height, warm)) < sum(map(height, cold)) / 2


def test_the_model_leaves_a_misleading_study_behind(tmp_path):
    launch = drive(reusing(tmp_path, old_table(best=0.1), SPACE, "search.runs=120"), tmp_path, BOWL)
    assert height(launch.winner) < 0.05


@pytest.mark.parametrize("sampler", ["model", "tpe", "random", "qmc", "cmaes", "optuna.samplers:TPESampler"])
def test_the_old_best_settings_follow_the_defaults_and_old_runs_are_no_results(tmp_path, sampler):
    study = reusing(tmp_path, old_table(), SPACE, "search.runs=60", f"search.sampler={sampler}")
    launch = drive(study, tmp_path, BOWL)
    assert [each.params for each in launch.trials[1:4]] == list(study.arms[0].reused[0].starts)
    assert all(height(each.params) < 0.7 for each in launch.trials[1:4])
    assert sum(each.runs for each in launch.trials) == len(launch.phase("search")) == 60


@pytest.mark.parametrize("capping", [False, True])
def test_neither_order_nor_resuming_changes_a_search_that_reuses(tmp_path, capping):
    keys = ["search.minimize=evaluations-to-solution", "search.capping=true"] * capping
    run = taking(lambda params, _, noise: 50 * (1 + 5 * height(params)) * noise.lognormvariate(0, 0.2))
    study, run = reusing(tmp_path, old_table(runs=60), SPACE, "search.runs=48", *keys), run if capping else BOWL
    whole = drive(study, tmp_path, run)
    assert drive(study, tmp_path, run, cores=50, order=1).plans == whole.plans
    part = [each for each in whole.stored if random.Random(each.run_id).random() < 0.5]
    assert drive(study, tmp_path, run, past_runs=part).trials == whole.trials


def test_a_table_is_read_by_the_parameters_types_and_moved_into_the_space(tmp_path):
    table = """X;param_depth;Kind;fast;gone;instance;cost
1,5;128.0;deep;TRUE;7;0;1
0,2;;none;no;8;0;2
0,3;8;unheard;no;9;0;3
0,4;8;wide;no;9;0;
Total;144;;;33;;6
""".replace("128.0", "128,0")
    study, origin, runs = read(tmp_path, table)
    assert runs.settings[:2] == [
        {"x": 1.5, "depth": 128, "kind": "deep", "fast": True},
        {"x": 0.2, "kind": "none", "fast": False},
    ]
    assert runs.losses.tolist() == [1, 2, 3, 5] and runs.succeeded.tolist() == [True, True, True, False]
    assert origin.starts == (
        {"x": 1.0, "depth": 64, "kind": "deep", "fast": True},
        {"x": 0.2, "kind": "none", "fast": False},
        {"x": 0.3, "kind": "none", "fast": False},
    )
    assert "mine: these columns of old.csv are not used: gone." in study.notes
    assert re.fullmatch(r"2 of the 4 settings in .* lie outside the space of mine, as with x = 1\.5\.", study.notes[-1])


@pytest.mark.parametrize(
    ("table", "best"),
    [
        ("x,score\n0.1,1\n0.2,5\n0.3,2", 0.2),
        ("x,seconds,solved\n0.1,1,false\n0.2,5,true\n0.3,7,true", 0.2),
        ("x,instance,cost\n0.1,easy,1\n0.2,easy,0.5\n0.1,hard,900\n0.2,hard,800\n0.3,easy,0.7", 0.2),
        ("x,arm,phase,cost\n0.1,other,search,0\n0.2,mine,search,1\n0.3,mine,search,2\n0.4,mine,validation,0", 0.2),
        ('params,cost,status\n"{""x"": 0.1}",0,failed\n"{""x"": 0.2}",1,ok\n"{""x"": 0.3}",2,ok', 0.2),
        ("number,cost,params_x,state\n0,1,0.1,PRUNED\n1,2,0.4,FAIL\n2,3,0.2,COMPLETE\n3,4,0.3,COMPLETE", 0.2),
    ],
)
def test_the_best_setting_of_a_table(tmp_path, table, best):
    assert read(tmp_path, table)[1].starts[0]["x"] == best


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("0.1,1\n0.2,3", [], "line 1: expected headings"),
        ("y,cost\n0.1,1\n0.2,3", [], "no column has the name of a parameter that mine searches"),
        ("x,value\n0.1,1\n0.2,3", [], "has no column of results"),
        ("x,score,seconds\n0.1,1,2\n0.2,3,4", [], "has no cost, and several other results"),
        ("x,cost\n0.1,1\nabc,3\n0.2,4", [], "line 3: column \"x\": expected a number, got 'abc'"),
        ("x,fast,cost\n0.1,true,1\n0.2,maybe,3", [], 'line 3: column "fast": expected true or false'),
        ("x,cost\n0.1,NA\n0.2,NA", [], "holds no number"),
        ("x,cost\n0.1,1\n0.1,3", [], "vary none of the parameters"),
        ("params,cost\n[1],1\n[2],2", [], 'line 2: column "params": expected JSON'),
        ("x,arm,cost\n0.1,sa,1\n0.2,sa,3", [], "reuse_arm"),
        ("x,cost\n0.1,1\n0.2,3", ["search.reuse_arm=sa"], "has no column arm"),
        ("kind,cost\nnone,1\nwide,3", ["search.sampler=grid", "arms.mine.x=[0.1,0.2]"], "only a search can reuse"),
    ],
)
def test_a_table_that_would_need_a_guess_is_refused(tmp_path, table, keys, words):
    with pytest.raises(InputError, match=r"search\.reuse") as refusal:
        read(tmp_path, table, *keys)
    assert words in str(refusal.value)


def test_a_test_instance_that_a_table_names_is_warned_of(tmp_path):
    study = read(tmp_path, "x,instance,cost\n0.1,7,1\n0.2,0,3", "problem.test_instances=[7,8]")[0]
    assert "reuses runs on 1 of its 2 test instances, 7. It was" in next(reuse_warnings(study))
    assert not list(
        reuse_warnings(read(tmp_path, "x,instance,cost\n0.1,1,1\n0.2,0,3", "problem.test_instances=[7]")[0])
    )


@pytest.mark.parametrize(
    ("cell", "warned"),
    [
        *((cell, True) for cell in ("old/t_3.fsp", "/data/x/t_3.fsp", r"C:\data\T_3.FSP", "t_3.fsp.gz", "t_3")),
        *((cell, False) for cell in ("train/t_3.fsp", "test/t_30.fsp", "t_3.tsp")),
    ],
)
def test_a_test_instance_is_known_by_the_name_of_its_file(tmp_path, monkeypatch, cell, warned):
    for name in ("train", "test"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "t_3.fsp").write_text(name)
    keys = "problem.instances=['train/t_3.fsp']", "problem.test_instances=['test/t_3.fsp']"
    monkeypatch.chdir(tmp_path)
    study = read(tmp_path, f"x,instance,cost\n0.1,{cell},1\n0.2,{cell},3", *keys)[0]
    assert ["reuses runs on its test instance, " in each for each in reuse_warnings(study)] == [True] * warned


def test_a_long_table_is_thinned_and_keeps_its_best(tmp_path):
    values = (np.random.default_rng(0).permutation(2 * MOST_RUNS) / 10_000).tolist()
    _, origin, runs = read(tmp_path, "x,cost\n" + "\n".join(f"{each},{each}" for each in values))
    assert origin.runs == len(runs.losses) == MOST_RUNS
    assert [each["x"] for each in origin.starts] == sorted(values)[:3]
    assert [runs.settings[each]["x"] for each in runs.setting_of] == runs.losses.tolist()


def test_the_examples_of_the_manual_load(tmp_path):
    page = (ROOT / "docs" / "reuse.md").read_text("utf-8")
    (tmp_path / "old.csv").write_text(blocks(page, "csv")[0])
    study = with_evidence(study_from(tmp_path, blocks(page, "toml")[0].replace("results/last-week", "old.csv")))
    assert [each["t_start"] for each in study.arms[0].reused[0].starts] == [0.5, 2.0]
