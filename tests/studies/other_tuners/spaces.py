"""Loading a parameter file as a user would, and drawing settings from it."""

import shutil
import subprocess
from itertools import count, islice

import numpy as np
import pytest

from studies.reading.study_file import load_study
from studies.spaces.space import Space


def _has_irace():
    return shutil.which("Rscript") and not subprocess.run(["Rscript", "-e", "library(irace)"]).returncode


needs_irace = pytest.mark.skipif(not _has_irace(), reason="it needs R and irace")


def space_of(file, problem=None, **arm):
    arm = arm if "algorithm" in arm else {"command": ["true", "{flags}"], **arm}
    tables = {"problem": problem or {"kind": "custom"}, "budget": {"evaluations": 100}}
    study = load_study(tables | {"arms": {"mine": {"space": file, **arm}}})
    return Space(study.arms[0], study.problems[0])


def sampled(space, number):
    random = np.random.default_rng(15)
    candidates = (space.accept(space.at(random.random(len(space.axes)))) for _ in count())
    return [each.params for each in islice(filter(None, candidates), number)]


def run_r(script, *arguments):
    done = subprocess.run(["Rscript", "-", *map(str, arguments)], input=script, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout
