"""Lists of instances and files of best known values, as people keep them."""

import pandas as pd
import pytest

from solvers import InputError
from tests.studies.driving import drive
from tests.studies.test_instances import names, problem_of

TRAIN = {"train/a.txt": "1\n" * 100, "train/b.txt": "2\n" * 200}
SET = {"set/a.txt": "27600", "set/b.txt": "1240", "set/c.txt": "850"}


def listed(folder, text, files=TRAIN):
    arm = 'command = ["awk", "END { print NR }", "{instance}"]'
    return problem_of(folder, 'instance_list = "list.txt"', files | {"list.txt": text}, arm)


@pytest.mark.parametrize(
    "text",
    [
        "train/a.txt  # easy\ntrain/b.txt  # hard\n",
        "instance\r\ntrain/a.txt\r\ntrain/b.txt\r\n",
        "train/a.txt 27591\ntrain/b.txt 1234\n",
        "train/a.txt,\r\ntrain/b.txt,\r\n,\r\n",
        "sep=;\nFile name;best\ntrain\\a.txt;1,5\ntrain\\b.txt;2\n",
        '"","x"\n"1","train/a.txt"\n"2","train/b.txt"\n',
        '"x"\n"1" "train/a.txt"\n"2" "train/b.txt"\n',
        pd.Series(list(TRAIN)).to_csv(),
        pd.DataFrame({"n": [5, 6], "instance": list(TRAIN)}).to_csv(sep="\t"),
        "train/*.txt # all",
        "My set,\n,\ninstance,best\ntrain/a.txt,1\ntrain/b.txt,2\n",
    ],
)
def test_a_list_gives_its_files(tmp_path, text):
    study = listed(tmp_path, text)
    assert names(study) == list(TRAIN)
    assert drive(study, tmp_path).mean_cost("validation") == 150


def test_a_name_that_matches_files_is_those_files(tmp_path):
    files = {"my set/a 1": "1", "my set/b #2": "2", "n1": "3", "n2": "4"}
    for spec, expected in [("my set/*", ["my set/a 1", "my set/b #2"]), ("n?", ["n1", "n2"]), ("n[2]", ["n2"])]:
        assert names(problem_of(tmp_path, f'instances = "{spec}"', files)) == expected
    assert names(listed(tmp_path, "my set/a 1 55\nmy set/b #2", files)) == ["my set/a 1", "my set/b #2"]
    for spec in ("my sets/*", "my set/*.txt"):
        with pytest.raises(InputError, match="no file or folder matches"):
            problem_of(tmp_path, f'instances = "{spec}"', files)


def test_a_list_of_words_stays_words(tmp_path):
    study = listed(tmp_path, 'instance\nsphere 10  # small\n3 * 4,\n"a # b"\nx,y\n')
    assert names(study) == ["sphere 10", "3 * 4", "a # b", "x,y"] and "is taken as a heading" in study.notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Training set\ntrain/a.txt", "line 1: Training set names no file, though line 2 does"),
        ("instance,best\n", "lists no instances"),
        ("train/a.txt\nb", "line 2: b names no file"),
        ("test/a.txt 5\ntest/b.txt 6", r"line 1: .*test/a\.txt: no such file"),
        ("train/a.txt,train/b.txt", "line 1: it names several files"),
        (",n,instance\n0,1,sphere", "line 1: it has several columns"),
        (",0,1\n0,sphere,10", "line 1: it has several columns"),
        ('"V1" "V2"\n"1" "sphere" 10', "line 1: it has several columns"),
    ],
)
def test_a_doubtful_list_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        listed(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        '"x"\n"sphere 10"\n"a,b"\n',
        '"","x"\n"1","sphere 10"\n"2","a,b"\n',
        '"";"function"\r\n"1";"sphere 10"\r\n"2";"a,b"\r\n',
        '"x"\n"1" "sphere 10"\n"2" "a,b"\n',
        *(pd.Series(["sphere 10", "a,b"], name=name).to_csv(sep=sep) for name in (None, "instance") for sep in ",\t"),
    ],
)
def test_words_that_r_or_pandas_saved_lose_their_heading_and_numbers(tmp_path, text):
    study = listed(tmp_path, text)
    assert names(study) == ["sphere 10", "a,b"] and "is taken as a heading" in study.notes[0]


def test_a_first_word_that_may_be_a_heading_stays_with_a_note(tmp_path):
    study = listed(tmp_path, pd.Series([100, 200]).to_csv(index=False))
    assert names(study) == ["0", "100", "200"] and "0 is taken as an instance" in study.notes[0]
    assert not listed(tmp_path, "0\n1\n2").notes


def test_an_optimum_of_zero_is_a_value(tmp_path):
    assert best_known(tmp_path, "function,dim,optimum\na,10,0\nb,20,0").problems[0].instances[0].best_known == 0


def test_words_among_files_in_a_study_get_a_note_unless_they_are_marked(tmp_path):
    assert "100 names no file" in problem_of(tmp_path, 'instances = ["train", "100"]', TRAIN).notes[0]
    assert not problem_of(tmp_path, 'instances = ["train", { text = "100" }]', TRAIN).notes


@pytest.mark.parametrize("spec", ["train", "train/*"])
def test_markers_of_windows_and_our_results_are_no_instances(tmp_path, spec):
    litter = {f"{name}:Zone.Identifier": "[ZoneTransfer]\r\nZoneId=3\r\n" for name in TRAIN}
    litter |= {f"train/results/mine/{name}": name for name in ("manifest.json", ".lock", "runs/part-0.parquet")}
    assert names(problem_of(tmp_path, f'instances = "{spec}"', TRAIN | litter)) == list(TRAIN)


def best_known(folder, text, keys=""):
    return problem_of(folder, f'instances = "set"\nbest_known = "best.csv"\n{keys}', SET | {"best.csv": text})


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("instance,objective,best bound\na,27591,27000\nb,1234,1200\nc,845,800\n", '"objective"'),
        ("instance,optimum,time to best\na,27591,12.5\nb,1234,3.1\nc,845,0.4\n", '"optimum"'),
        ("name,LB,UB,opt\na,1,27591,no\nb,1,1234,yes\nc,1,845,no\n", '"UB"'),
        ("name,bestKnownCost,cost\na,27591,1\nb,1234,1\nc,845,1\n", '"bestKnownCost"'),
        (",instance,best\r\n,a,27591\r\n,b,1234\r\n,c,845\r\n", '"best"'),
        (",instance,best\n0,a,27591\n1,b,1234\n2,c,845\n", '"best"'),
        ('instance,best\r\na,"27,591"\r\nb,"1,234"\r\nc,845\r\n', '"best"'),
        ('"","instance","best"\n"1","a",27591\n"2","b",1234\n"3","c",845\n', '"best"'),
        ("instance,best\na,27591*\nb,1234*\nc,845\nd,[7;9]\n", '"best"'),
        ("instance n best\na 100 27591\nb 50 1234\nc 20 845\n", '"best"'),
        ("Best known values,\r\n,\r\ninstance,best\r\na,27591\r\nb,1234\r\nc,845\r\n", '"best"'),
        ("best,instance\n27591,a\n1234,b\n845,c\n", '"best"'),
        ("Instance,BKS,Best,Avg\na,27591,1,2\nb,1234,3,4\nc,845,5,6", '"BKS"'),
        ("Instance,Opt,Best\na,27591,7\nb,1234,3\nc,845,5", '"Opt"'),
        ("Instance,best,UB\na,27591,7\nb,1234,3\nc,845,5", '"best"'),
        ("Instance,best_known,BKS\na,27591,7\nb,1234,3\nc,845,5", '"best_known"'),
        ("Instance,best known UB,Best\na,27591,7\nb,1234,3\nc,845,5", '"best known UB"'),
        ("instance,cost,optimal?\na,27591,1\nb,1234,0\nc,845,1", '"cost"'),
        *(
            (f"instance,UB,{other}\na,27591,7\nb,1234,3\nc,845,5", '"UB"')
            for other in ("#best", "#opt", "%opt", "best (s)", "Best (%)", "best_iter")
        ),
        ("Instance,Best known,,Ref\n,Vehicles,Distance,\na,9,27591,R\nb,3,1234,R\nc,2,845,R", '"Best known Distance"'),
        ("Instance,BKS,\n,NV,TD\na,9,27591\nb,3,1234\nc,2,845", '"BKS TD"'),
        ("Instance;BKS;;Ours;\n;NV;TD;NV;TD\na;9;27591;9;5\nb;3;1234;3;6\nc;2;845;2;7", '"BKS TD"'),
        (",BKS,BKS\n,NV,TD\na,9,27591\nb,3,1234\nc,2,845", '"BKS TD"'),
        ("27591 a\n1234 b\n845 c\n", "1"),
    ],
)
def test_the_best_known_values_are_found_and_their_column_is_named(tmp_path, text, column):
    study = best_known(tmp_path, text)
    assert [each.best_known for each in study.problems[0].instances] == [27591, 1234, 845]
    assert study.notes == (f"best_known: the values are in column {column} of best.csv, such as 27591 for set/a.txt.",)


def test_other_cells_settle_the_decimal_sign_and_the_goal_settles_the_bound(tmp_path):
    study = best_known(tmp_path, "instance;best\na;27,591\nb;1,234\nc;845.25\n")
    assert [each.best_known for each in study.problems[0].instances] == [27591, 1234, 845.25]
    assert best_known(tmp_path, "name,LB,UB\na,5,7", 'maximize = "score"').problems[0].instances[0].best_known == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("instance;best\r\na;27.591\r\nb;1.234\r\nc;845\r\n", r"line 2: .*may mean 27591 or 27\.591"),
        ("instance,BKS,optimum\na,1,2", 'whether column "BKS" or column "optimum"'),
        ("instance,best bound,time to best\na,1,2", "call that column best_known"),
        *(
            (f"Instance,n,{heading}\na,100,{cell}", f'line 2: column "{heading}": expected a number')
            for heading in ("BKS", "best known cost", "optimum", "UB", "Length", "BKS of Vidal")
            for cell in ("27591 (opt)", "27591a", "275 km")
        ),
        ("Instance,n,BKS\na,100,open", "expected a number"),
        ("Instance,n,UB,Opt\na,100,27591,1\nb,105,1234,0", 'whether column "Opt" or column "UB"'),
        ("Instance,n,Opt\na,100,yes", "isn't clear"),
        ("Instance,UB,Best,Avg\na,5,6,7", 'whether column "Best" or column "UB"'),
        ("Instance,BKS (s),cost\na,5,6", r'whether column "cost" or column "BKS \(s\)"'),
        ("Instance,BKS of Vidal,Best\na,5,6", 'whether column "Best" or column "BKS of Vidal"'),
        ("instance,time\na,10", 'whether column "time"'),
        ("instance,best,n\na,-,2", "a value for none"),
    ],
)
def test_ambiguous_best_known_values_are_asked_about(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        best_known(tmp_path, text)
