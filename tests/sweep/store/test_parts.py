import json
import random
import signal
import subprocess
import sys
import time

import pandas as pd
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from solvers import InputError
from sweep.store import schema
from sweep.store.folder import is_live, locked
from sweep.store.manifest import write_manifest
from sweep.store.reader import check_parts, parts, read_runs
from sweep.store.writer import TableWriter
from tests.support import environment

ENDLESS_WRITER = """
import itertools, pathlib, sys
import pandas as pd
from sweep.store import schema
from sweep.store.writer import TableWriter
directory = pathlib.Path(sys.argv[1])
writer = TableWriter(directory, schema.RUNS, part_bytes=400_000)
print(flush=True)
for number in itertools.count(len(pd.read_parquet(directory))):
    writer.add({"run_id": str(number), "solution": str(number) * 2000})
    writer.flush()
"""


def folder_of(path, count, part_bytes=1000):
    write_manifest(path, {"name": "parts"})
    writer = TableWriter(path / "runs", schema.RUNS, part_bytes)
    for number in range(count):
        writer.add({"run_id": str(number), "trial": number, "solution": json.dumps(list(range(number, number + 60)))})
        writer.flush()
    return path


def numbers_in(directory):
    return sorted(map(int, pd.read_parquet(directory)["run_id"]))


def test_a_folder_with_no_runs_opens_with_its_columns(tmp_path):
    folder_of(tmp_path, 0)
    assert list(pd.read_parquet(tmp_path / "runs").columns) == schema.RUNS.names
    assert sweep.load(tmp_path).runs.empty
    assert list(sweep.load(tmp_path).trials.columns) == schema.TRIALS.names


def test_small_flushes_are_merged_across_launches(tmp_path):
    for number in range(20):
        writer = TableWriter(tmp_path / "runs", schema.RUNS)
        writer.add({"run_id": str(number)})
        writer.flush()
    assert len(parts(tmp_path / "runs")) == 1
    assert numbers_in(tmp_path / "runs") == list(range(20))


@settings(max_examples=20)
@given(st.lists(st.sampled_from(["add", "add", "flush", "crash"]), max_size=25))
def test_exactly_the_flushed_rows_are_stored(tmp_path_factory, steps):
    directory = tmp_path_factory.mktemp("folder") / "runs"
    writer, waiting, flushed = TableWriter(directory, schema.RUNS, 600), [], []
    for number, step in enumerate(steps):
        if step == "add":
            writer.add({"run_id": str(number)})
            waiting.append(number)
        elif step == "flush":
            writer.flush()
            flushed, waiting = flushed + waiting, []
        else:
            writer, waiting = TableWriter(directory, schema.RUNS, 600), []
    assert numbers_in(directory) == flushed


def test_pandas_sees_each_row_once_while_a_writer_merges_and_is_killed(tmp_path):
    directory, seen, moments = tmp_path / "runs", 0, random.Random(1)
    for _ in range(4):
        command = [sys.executable, "-c", ENDLESS_WRITER, directory]
        with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as writer:
            try:
                writer.stdout.readline()
                goal = seen + moments.randrange(40, 80)
                while seen < goal:
                    numbers = numbers_in(directory)
                    assert numbers == list(range(len(numbers)))
                    assert len(numbers) >= seen and writer.poll() is None
                    seen = len(numbers)
                time.sleep(moments.uniform(0, 0.02))
            finally:
                writer.send_signal(signal.SIGKILL)
        numbers = numbers_in(directory)
        assert numbers == list(range(len(numbers))) and len(numbers) >= seen
    assert len(parts(directory)) > 1


def test_a_filter_may_use_a_column_that_is_not_read(tmp_path):
    table = read_runs(folder_of(tmp_path, 10), ["run_id"], pc.field("trial") >= 8)
    assert table.to_pydict() == {"run_id": ["8", "9"]}


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"not Parquet at all",
        lambda data: data[:40] + bytes(255 - byte for byte in data[40:400]) + data[400:],
    ],
    ids=["emptied", "cut", "replaced", "garbled"],
)
def test_a_damaged_part_is_named(tmp_path, damage):
    part = parts(folder_of(tmp_path, 10) / "runs")[1]
    part.write_bytes(damage(part.read_bytes()))
    for read in (check_parts, read_runs):
        with pytest.raises(InputError, match=f"{part.name}: damaged part"):
            read(tmp_path)


@pytest.mark.parametrize(
    ("manifest", "words"),
    [
        (None, "not a results folder"),
        ('{"format_version": 1, "stu', "not valid JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 99}', "format version 99, newer"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(tmp_path, manifest, words):
    if manifest:
        (tmp_path / "manifest.json").write_text(manifest)
    with pytest.raises(InputError, match=words):
        sweep.load(tmp_path)


def test_a_folder_has_one_writer(tmp_path):
    with locked(tmp_path):
        assert is_live(tmp_path)
        with pytest.raises(InputError, match="another launch"), locked(tmp_path):
            pass
    assert not is_live(tmp_path)
