"""The reader of tables, on files as spreadsheets, pandas, R and people write them."""

import random
import shutil
import subprocess

import pandas as pd
import pytest

from solvers import InputError
from studies.reading.tables import read_table

NAMES = ["set/a.txt", "set/b.txt", "set/c.txt"]


def table_of(folder, text, names=NAMES, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return read_table(folder / "table.csv", names)


def last_column(table, names=NAMES):
    _, rows = table.rows_of(names)
    return table.numbers(table.columns[-1], [rows[name][0] for name in names])


@pytest.mark.parametrize(
    ("text", "headings"),
    [
        ("a,27591\nb,1234\nc,845", ["", ""]),
        ("sep=;\ninstance;best\na;27591\nb;1234\nc;845", ["instance", "best"]),
        ("Best known values,\r\n,\r\ninstance,best\r\na,27591\r\nb,1234\r\nc,845\r\n,\r\n", ["instance", "best"]),
        ("Best known, 2020\ninstance,best\na,27591\nb,1234\nc,845", ["instance", "best"]),
        ("Best values\ninstance, best\na, 27591\nb, 1234\nc, 845", ["instance", "best"]),
        ("Best known values\ninstance n best\na 1 27591\nb 5 1234\nc 2 845", ["instance", "n", "best"]),
        ("My values\n\na\t27591\nb\t1234\nc\t845\nSource: a paper", ["", ""]),
        ("a\t\t27591\nb\t1234\nc\t\t\t845", ["", ""]),
        (",Title,\n,,\n,instance,best\n,a,27591\n,b,1234\n,c,845", ["instance", "best"]),
        (",instance,best\n0,a,27591\n7,b,1234\n2,c,845", ["instance", "best"]),
        (",Unnamed: 0,instance,best\n0,0,a,27591\n1,1,b,1234\n2,2,c,845", ["instance", "best"]),
        (",best\na,27591\nb,1234\nc,845", ["", "best"]),
        ("0,a,27591\n1,b,1234\n2,c,845", ["", ""]),
        ("# instance,best\na,27591\nb,1234\nc,845", ["instance", "best"]),
        ("| instance | best |\n|---|--:|\n| a | 27591 |\n| b | 1234 |\n| c | 845 |", ["instance", "best"]),
        ('instance,"best\nknown"\na,"27,591"\nb,"1,234"\nc,845', ["instance", "best\nknown"]),
        ("instance;best\na;27.591,0\nb;1.234\nc;845", ["instance", "best"]),
        ("instance;best\na;27 591\nb;1'234\nc;845*", ["instance", "best"]),
        ("instance;gap;best\na;0,5;27.591\nb;1;1.234\nc;2;845", ["instance", "gap", "best"]),
        ("a 27591,0\nb 1234,0\nc 845,0", ["", ""]),
        ("a: 27591 # proven\nb=1234\nc : 845 (EUC_2D)", ["", ""]),
        ("instance,best\na,27591\ninstance,best\nb,1234\nc,8.45e2", ["instance", "best"]),
        ("instance,10\n/data/set/a.txt,27591\n.\\set\\b.txt,1234\nc.txt,845", ["instance", "10"]),
    ],
)
def test_each_layout_gives_the_same_values(tmp_path, text, headings):
    table = table_of(tmp_path, text)
    assert last_column(table) == [27591, 1234, 845]
    assert [column.heading for column in table.columns] == headings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("instance;best\na;27.591\nb;1.234\nc;845", r"line 2: .*27\.591 may mean 27591 or 27\.591"),
        ("instance\tbest\na\t27,591\nb\t1,234\nc\t845", "line 2: .*may mean"),
        ("instance\tbest\na\t27.591\nb\t1.234\nc\t845", "line 2: .*may mean"),
        ("instance;best\na;27,5\nb;1.234\nc;8.5", "line 3: .*may mean"),
        ("instance,best\na,27,591\nb,1,234\nc,8,450", "line 2: it has more cells"),
        ("instance,best,\na,27,5\nb,1,\nc,8,", "line 2: it has more cells"),
        ("a 1 27591\nb 1234\nc 2 845", "line 2: it has fewer cells"),
        ('a,1\nb,"2\nc,3', "line 2: a quote is never closed"),
        ("a,1\nb,2\nc,inf", "line 3: .*expected a number"),
        ("x,1\ny,2", r"none of the instances.*x \| 1"),
        ("# nothing\n\n", "no table"),
        ("instance,best\n", "no rows"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        last_column(table_of(tmp_path, text))


def test_names_may_hold_spaces_and_be_numbers(tmp_path):
    for names, text in [
        (["sphere 10", "n=5 p=2"], "sphere 10 3.5\nn=5 p=2 : 4"),
        (["sphere 10", "sphere 20"], "sphere 10,3.5\nsphere 20,4"),
        (["0", "1"], ",n,best\n0,7,3.5\n1,8,4"),
        (["1", "2"], ",instance,best\n1,2,4\n2,1,3.5"),
    ]:
        assert last_column(table_of(tmp_path, text, names), names) == [3.5, 4]


def test_a_short_name_must_fit_one_instance(tmp_path):
    names = ["x/a.txt", "y/a.txt"]
    with pytest.raises(InputError, match=r"a fits x/a\.txt and another"):
        table_of(tmp_path, "a,1", names).rows_of(names)
    assert table_of(tmp_path, "y/a,1\nz/a.txt,2", names).rows_of(names)[1] == {"y/a.txt": [0]}


def test_words_and_failures_stay_in_their_rows(tmp_path):
    table = table_of(tmp_path, "instance,old,new\na,timeout,timeout\n\nb,2,NA\nc,3,inf\nd,4,5", [])
    assert table.lines == [2, 4, 5, 6] and table.column("OLD").cells == ["timeout", "2", "3", "4"]
    assert table.numbers(table.column("newer", "new"), [1, 2], infinite=True) == [None, float("inf")]
    words = table_of(tmp_path, "Kinds\nfile;family\na;random\nb;crafted", [])
    assert [(each.heading, each.is_numeric) for each in words.columns] == [("file", False), ("family", False)]


@pytest.mark.parametrize("seed", range(60))
def test_what_pandas_writes_is_read_back_or_asked_about(tmp_path, seed):
    draw = random.Random(seed)
    values = [round(draw.uniform(-9, 9) * 10 ** draw.randrange(6), draw.randrange(5)) for _ in NAMES]
    frame = pd.DataFrame({"instance": ["a", "b", "c"], "kind": ["x y", "p,q", 'r"s'], "best": values})
    separator, encoding = draw.choice(",;\t|"), draw.choice(["utf-8", "utf-8-sig", "utf-16"])
    text = frame.to_csv(
        sep=separator,
        decimal=draw.choice(".,"),
        index=draw.random() < 0.5,
        quoting=draw.randrange(3),
        lineterminator=draw.choice(["\n", "\r\n"]),
    )
    table = table_of(tmp_path, draw.choice(["", "My best values\n\n"]) + text, encoding=encoding)
    assert [column.heading for column in table.columns] == list(frame)
    assert table.columns[1].cells == list(frame["kind"]) and last_column(table) == values


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_r_writes_is_read_back(tmp_path):
    script = """
    plain <- data.frame(instance = c("a", "b", "c"), n = 3:1, best = c(27591, 12.25, -845))
    named <- data.frame(plain[-1], row.names = plain$instance)
    for (name in c("plain", "named")) {
      write.csv(get(name), paste0(name, 1)); write.csv2(get(name), paste0(name, 2))
      write.table(get(name), paste0(name, 3)); write.table(get(name), paste0(name, 4), sep = "\t", dec = ",")
    }
    write.table(plain, "bare", quote = FALSE); capture.output(print(plain), file = "printed")
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    tables = [read_table(path, NAMES) for path in tmp_path.iterdir()]
    assert len(tables) == 10
    for table in tables:
        assert last_column(table) == [27591, 12.25, -845], table.path
        assert [column.heading for column in table.columns[1:]] == ["n", "best"], table.path
