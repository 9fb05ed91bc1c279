"""Folders, patterns and lists of instances, their best known values, and the goals that use those."""

import bz2
import gzip
import lzma

import pytest

from solvers import InputError
from studies.records import Outcome
from tests.solvers.test_own import write
from tests.studies.driving import custom_study, drive, load_journal, study_from

FILES = {"cities/a.tsp": "1\n2\n3\n", "cities/deep/b.tsp": "5", "cities/.DS_Store": "x", "held/c.tsp": "7"}
PROGRAM = 'command = ["true"]'


def problem_of(folder, keys, files=FILES, arm=PROGRAM):
    write(folder, files)
    return study_from(folder, f'budget.evaluations = 9\n[problem]\nkind = "custom"\n{keys}\n[arms.a]\n{arm}')


def names(study):
    return [instance.name for instance in study.problems[0].instances]


@pytest.mark.parametrize(
    "keys",
    [
        'instances = ["cities", "cities/*.tsp"]',
        'instance = "./cities/"',
        'instances = ["cities/**/*.tsp"]',
        'instances = ["cities/a.tsp", "cit*"]',
        r"instances = ['cities\a.tsp', 'cities\deep']",
        'instance_list = "list.txt"',
    ],
)
def test_a_set_holds_each_file_once(tmp_path, keys):
    listing = '\ufeff# mine\r\n\r\n"cities/a.tsp"\r\n cities/deep/b.tsp \r\n'
    assert names(problem_of(tmp_path, keys, FILES | {"list.txt": listing})) == ["cities/a.tsp", "cities/deep/b.tsp"]


def test_a_list_is_relative_to_itself_or_else_to_the_study(tmp_path):
    study = problem_of(tmp_path, 'instance_list = "cities/list.txt"', FILES | {"cities/list.txt": "a.tsp\nheld/c.tsp"})
    assert names(study) == ["a.tsp", "held/c.tsp"]


def test_copies_and_strays_in_a_folder_are_named(tmp_path):
    study = problem_of(tmp_path, 'instances = ["cities", "citys"]', FILES | {"cities/z.tsp": "5", "cities/a.sol": "0"})
    notes = " ".join(study.notes)
    assert "z.tsp is the same instance as cities/deep/b.tsp" in notes and "(3 .tsp, 1 .sol)" in notes
    assert "Did you mean cities?" in notes


@pytest.mark.parametrize("spec", ["cities/*.vrp", "towns/", "towns/large", "*.cnf.gz", "~/no such", "../none", "a.tsp"])
def test_a_path_that_matches_nothing_is_never_text(tmp_path, spec):
    with pytest.raises(InputError, match="no file or folder matches"):
        problem_of(tmp_path, f"instance = '{spec}'")
    assert problem_of(tmp_path, f"instance = {{ text = '{spec}' }}").problems[0].instances[0].content == spec


@pytest.mark.parametrize("spec", ["100", "1/2", "3*4", "n=5 p=1/2", "[1, 2]", "0.5", "sphere", "x / y"])
def test_other_words_are_text(tmp_path, spec):
    assert problem_of(tmp_path, f"instance = '{spec}'").problems[0].instances[0].content == spec


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('instances = "cities"\ntest_instances = "cities/deep"', "can't be held out"),
        ('instance_list = "cities/a.tsp"\ninstance_as = "path"', r"a\.tsp, line 1: .*no such file"),
        ('instance_list = "none.txt"', "instance_list: .*cannot be read"),
        ('instances = "cities"\nminimize = "gap"', "best_known: is missing"),
        ('instances = "cities"\nminimize = "gap"\nbest_known = { a = 1 }', "b.tsp has no value"),
        ('instances = "cities"\nminimize = "gap"\nbest_known = { a = 1, b = 0 }', "the value 0"),
        ('instances = "cities"\nbest_known = { x = 1 }', "none of the instances"),
        ('minimize = "cost"\nmaximize = "score"', "contradicts"),
        ('minimize = "par10"', "needs a budget in seconds"),
    ],
)
def test_a_wrong_problem_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        problem_of(tmp_path, keys)


def test_a_function_gets_text_also_from_a_compressed_file_or_else_the_path(tmp_path):
    code = "def solve(instance, seed, budget): return dict(cost=1, solution=getattr(instance, 'name', instance))"
    files = {f"set/a.{module.__name__}": module.compress("é\r\n".encode()) for module in (gzip, bz2, lzma)}
    files |= {"mine.py": code, "raw.bin": b"\xff\x00\x01\x80" * 9}

    def received(keys):
        study = problem_of(tmp_path, keys, files, 'algorithm = "mine:solve"')
        return [
            study.arms[0].task(study.problems[0], each, {}, 0).run().solution for each in study.problems[0].instances
        ]

    assert received('instances = "set"') == ["é\n"] * 3
    assert received('instance = "raw.bin"\ninstance_as = "path"') == ["raw.bin"]
    with pytest.raises(InputError, match=r'raw\.bin.*instance_as = "path"'):
        received('instance = "raw.bin"')


def test_a_folder_of_piece_files_is_a_set_of_puzzles(tmp_path):
    pieces = "2 2\n0 {0} 1 0\n0 0 1 {0}\n1 1 0 0\n1 0 0 1\n"
    write(tmp_path, {f"boards/{colour}.txt": pieces.format(colour) for colour in (1, 2)})
    text = 'problem = { kind = "edge-matching", instances = "boards" }\nbudget.evaluations = 9\n[arms.a]\n' + PROGRAM
    assert names(study_from(tmp_path, text)) == ["boards/1.txt", "boards/2.txt"]


@pytest.mark.parametrize(
    "table",
    [
        "a,12.5\nb,-3",
        '\ufeffinstance,best\r\n"cities/a.tsp", 12.5\r\ndeep/b.tsp,-3\r\n,\r\n',
        "Instance;n;BKS\na.tsp;7;12,5\nb.tsp;9;-3\nother;1;",
        "# optimal tours\na : 12.5\nb : -3 (CEIL_2D)",
        "a.tsp\t1.25e1\nb.tsp\t-3",
    ],
)
def test_best_known_values_are_read_as_people_keep_them(tmp_path, table):
    study = problem_of(
        tmp_path, 'instances = "cities"\nbest_known = "cities/best.csv"', FILES | {"cities/best.csv": table}
    )
    assert [instance.best_known for instance in study.problems[0].instances] == [12.5, -3]


@pytest.mark.parametrize("table", ["a,1\nb,x", "a,1\na,2", "a,1\nb,2,5", "name,x,y\na,1,2", "a,1,2"])
def test_a_doubtful_best_known_value_is_refused_with_its_line(tmp_path, table):
    with pytest.raises(InputError, match=r"best\.csv, line \d"):
        problem_of(tmp_path, 'instances = "cities"\nbest_known = "best.csv"', FILES | {"best.csv": table})


# Costs and scores on a small and a large instance, and seconds on an easy and a hard one.
RESULTS = {"p": [(20, 1, 0.01), (1000, 5, 9)], "q": [(10, 2, 1), (1100, 2, 2)], "r": [(30, 9, 5), (2000, 1, 5)]}


@pytest.mark.parametrize(
    ("goal", "winner", "value"),
    [
        ("minimize=cost", "p", 510),
        ("minimize=gap", "q", 5),
        ("maximize=score", "r", 5),
        ("minimize=time-to-solution", "p", 0.3),
        ("minimize=par10", "q", 1.5),
    ],
)
@pytest.mark.parametrize("sampler", ["grid", "model"])
def test_each_goal_has_its_own_winner(tmp_path, goal, winner, value, sampler):
    def run(plan):
        cost, score, seconds = RESULTS[plan.task.params["x"]][int(plan.task.instance.name)]
        return Outcome(True, cost, True, 1, seconds, None, score)

    keys = (f"search.{goal}", f"search.sampler={sampler}", "budget.seconds=10", "problem.best_known={0=10,1=1000}")
    launch = drive(custom_study(tmp_path, 'x = ["p", "q", "r"]', *keys, "search.runs=60", instances=2), tmp_path, run)
    best = load_journal(tmp_path, "mine").best_trial
    assert launch.winner == best.params == {"x": winner} and best.value == pytest.approx(value)
