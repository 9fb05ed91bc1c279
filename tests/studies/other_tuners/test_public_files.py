"""The parameter files that come with irace and ConfigSpace. Those two judge the settings that we draw."""

import csv
import re
import shutil
import warnings

import pytest

from solvers import InputError
from studies.reading.study_file import load_study
from tests.studies.other_tuners.spaces import needs_irace, run_r, sampled, space_of
from tests.support import DATA, needs_data

pytestmark = needs_data

SPACES = DATA / "spaces"
EXPECTED = list(csv.DictReader((SPACES / "EXPECTED.tsv").open(), delimiter="\t")) if SPACES.is_dir() else []
SETTINGS = 1000

# Each row must have a value exactly where irace finds the parameter active, and within the bounds that it works out.
JUDGED_BY_IRACE = """
suppressMessages(library(irace)); files <- commandArgs(TRUE)
parameters <- readParameters(files[1], digits = as.integer(files[4]))
forbidden <- parse(files[2])
rows <- read.table(files[3], header = TRUE, colClasses = "character", check.names = FALSE)
numeric <- names(which(parameters$types == "i" | parameters$types == "r"))
accepted <- rows
for (name in numeric) accepted[[name]] <- as.numeric(rows[[name]])
if (!any(parameters$isDependent)) {  # irace 3.5 fails on any table for a file with dependent bounds.
  read <- readConfigurationsFile(files[3], parameters)
  stopifnot(nrow(read) == nrow(rows), is.na(read[names(rows)]) == is.na(rows))
  for (name in numeric) stopifnot(all.equal(accepted[[name]], as.numeric(read[[name]])))
}
for (i in seq_len(nrow(rows))) {
  row <- as.list(accepted[i, ])
  for (rule in forbidden) stopifnot(!isTRUE(eval(rule, row)))
  for (name in names(rows)) stopifnot(isTRUE(eval(parameters$conditions[[name]], row)) == !is.na(row[[name]]))
  for (name in numeric) if (!is.na(row[[name]])) {
    bounds <- sapply(parameters$domain[[name]], eval, row)
    if (parameters$types[[name]] == "i") bounds <- trunc(bounds)
    stopifnot(bounds[1] <= row[[name]], row[[name]] <= bounds[2])
  }
}
cat(nrow(accepted))
"""


def files(folder):
    return [row["file"] for row in EXPECTED if row["file"].startswith(folder)]


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_file_loads_with_its_counts(row):
    arm = space_of(SPACES / row["file"]).arm
    expected = (row["parameters"], row["conditional"], row["forbidden"]) if row["forbidden"] else (16, 5, 0)
    assert (len(arm.parameters), len(arm.conditions), len(arm.forbid)) == tuple(map(int, expected))


@needs_irace
@pytest.mark.parametrize("file", files("irace"))
def test_irace_accepts_our_settings(file, tmp_path):
    space = space_of(SPACES / file)
    # irace 3 knows no sections, and gets their contents apart.
    text, _, digits = (SPACES / file).read_text().partition("[global]")
    for name, part in zip(("parameters", "_", "forbidden"), text.partition("[forbidden]"), strict=True):
        (tmp_path / name).write_text(part)
    settings = list({repr(each): each for each in sampled(space, SETTINGS)}.values())
    rows = [[f'"{each[name]}"' if name in each else "NA" for name in space.parameters] for each in settings]
    (tmp_path / "rows").write_text("".join(" ".join(row) + "\n" for row in [space.parameters, *rows]))
    inputs = [tmp_path / name for name in ("parameters", "forbidden", "rows")]
    assert run_r(JUDGED_BY_IRACE, *inputs, re.sub(r"\D", "", digits) or 4).endswith(str(len(settings)))


@pytest.mark.parametrize("file", files("pcs"))
def test_configspace_accepts_our_settings_and_has_our_defaults(file):
    with warnings.catch_warnings(action="ignore"):
        from ConfigSpace import Configuration
        from ConfigSpace.read_and_write import pcs, pcs_new

        lines = (SPACES / file).read_text().splitlines()
        theirs = (pcs_new if any(" integer " in line.partition("#")[0] for line in lines) else pcs).read(lines)
    space = space_of(SPACES / file)
    assert space.defaults().params == pytest.approx(dict(theirs.get_default_configuration()))
    for setting in sampled(space, SETTINGS):
        Configuration(theirs, values=setting)  # It raises for a missing, an inactive or a forbidden value.


def test_the_example_scenarios_load_or_say_why_not(tmp_path):
    for name in ("irace-3.5/acotsp", "irace-4.4.3/acotsp"):
        folder = shutil.copytree(SPACES / name, tmp_path / name)
        for inner in ("acotsp-arena", "Instances", "instances"):
            (folder / inner).mkdir()
            (folder / inner / "a.tsp").touch()
        (folder / "target-runner").write_text("#!/bin/sh\n")
        (folder / "target-runner").chmod(0o755)
        with (folder / "scenario.txt").open("a") as scenario:
            scenario.write('\nconfigurationsFile = "default.txt"\n')
        (arm,) = load_study(folder / "scenario.txt").arms
        assert (arm.search.runs, len(arm.forbid), arm.defaults["ants"]) == (5000, 1, 10)
        assert arm.axes["rho"].digits == (2 if "3.5" in name else 4)
    with pytest.raises(InputError, match=r"scenario.txt, line \d+: targetEvaluator: not supported"):
        load_study(SPACES / "irace-4.4.3/moaco/scenario.txt")
