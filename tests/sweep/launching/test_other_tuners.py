"""Scenarios of irace and SMAC, launched as they are."""

import json
import re
import shlex

import sweep as package
from tests.studies.other_tuners.scenarios import SCENARIO, calls, irace_scenario, smac_scenario
from tests.studies.other_tuners.spaces import needs_irace, run_r
from tests.studies.other_tuners.test_scenarios import CAPPING
from tests.support import sweep
from tests.sweep.launching.support import QUICK, stored_runs


def forms(logged):
    """With every number in the arguments blanked, apart from whether it has up to two decimals."""
    return {(*call[:2], *(re.sub(r"\d+(\.\d\d?)?", "N", word) for word in call[2:])) for call in logged}


@needs_irace
def test_irace_and_we_call_a_runner_alike(tmp_path):
    # irace 3.5 can't read initial configurations where a bound depends on another parameter.
    scenario = irace_scenario(
        tmp_path, SCENARIO.replace('configurationsFile = "initial.txt"; ', "").replace("100", "120")
    )
    log = tmp_path / "arena" / "calls.log"
    run_r("setwd(commandArgs(TRUE)); library(irace); irace.cmdline(c('--scenario', 'scenario.txt'))", tmp_path)
    theirs = calls(log)
    assert sweep("launch", scenario, "--out", tmp_path / "out", *QUICK).returncode == 0
    ours = calls(log)

    def searched(logged):
        return forms(call for call in logged if "/train/" in call[5])

    assert searched(ours) == searched(theirs) and len(searched(ours)) == 3
    assert {call[5] for call in ours} == {call[5] for call in theirs} and len({call[5] for call in ours}) == 7


def test_a_scenario_is_tuned_resumed_and_reported_and_a_rejected_setting_does_not_win(tmp_path):
    scenario, out = irace_scenario(tmp_path / "my scenario"), tmp_path / "out"
    log = scenario.parent / "arena" / "calls.log"
    done = sweep("launch", scenario, "--out", out, *QUICK)
    assert done.returncode == 0, done.stdout + done.stderr
    runs, (best,) = stored_runs(out), package.load(out).best.values()
    assert len(calls(log)) == len(runs) and (runs["phase"] == "search").sum() == 150
    assert runs[runs["instance"] == "test/7.dat"]["cost"].max() > 1000  # It found the file beside the instance.
    rejected = runs[runs["stop_reason"] == "rejected"]
    assert len(rejected) and json.dumps(best) not in set(rejected["params"]) and abs(best["x"] - 3) < 3
    line = done.stdout.partition("as a command line:\n")[2].partition("\n")[0]
    assert shlex.split(line)[:4] == [f"--{best['algorithm']}", "--x", f"{best['x']:g}", f"--ants={best['ants']}"]
    assert done.stdout.count("firstTest") == 1

    scenario.parent.rename(moved := tmp_path / "moved")
    assert sweep("launch", moved / "scenario.txt", "--out", out, *QUICK).returncode == 0
    assert not calls(moved / "arena" / "calls.log")
    assert "Confirmed" in sweep("replay", out, runs[runs["status"] == "ok"]["run_id"].iloc[0]).stdout
    assert sweep("report", out).returncode == 0


def test_max_time_counts_the_reported_times_and_capping_lowers_bounds(tmp_path):
    scenario, out = irace_scenario(tmp_path, CAPPING.replace("100", "600")), tmp_path / "out"
    done = sweep("launch", scenario, "--out", out, *QUICK)
    assert done.returncode == 0 and "PAR2" in done.stdout, done.stdout + done.stderr
    search = stored_runs(out).query("phase == 'search'")
    assert 700 < search["cpu_seconds"].sum() < 1100 and "capped" in set(search["status"])
    bounds = {call[6] for call in calls(tmp_path / "arena" / "calls.log")}
    assert "20" in bounds and len(bounds) > 1 and all(map(str.isdigit, bounds))


def test_a_converted_smac_scenario_takes_an_aclib_arm_and_abort_ends_the_launch(tmp_path):
    text = sweep("convert", smac_scenario(tmp_path)).stdout
    second = '[arms.new]\ncommand = ["{python}", "wrapper.py"]\nspace = "space.pcs"\nwrapper = { protocol = "aclib" }\n'
    (study := tmp_path / "study.toml").write_text(text + second)
    done = sweep("launch", study, "--out", tmp_path / "out", *QUICK)
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(best["mode"] == "a" and abs(best["x"] - 3) < 2 for best in package.load(tmp_path / "out").best.values())
    logged = {re.sub(r"\d[\d.]*", "N", " ".join(call)) for call in calls(tmp_path / "calls.log") if "a" in call}
    assert logged == {
        "one.cnf SAT N N N -x N -mode a",
        "two.cnf N N N N -x N -mode a",
        "--instance one.cnf --cutoff N --seed N --config -x N -mode a",
        "--instance two.cnf --cutoff N --seed N --config -x N -mode a",
    }

    (tmp_path / "wrapper.py").write_text("print('Result for SMAC: ABORT, 0, 0, 0, 1')")
    done = sweep("launch", study, "--out", tmp_path / "aborted", *QUICK)
    assert done.returncode == 1 and "ABORT" in done.stderr and stored_runs(tmp_path / "aborted").empty


def test_a_runner_that_always_fails_ends_the_launch_with_its_error(tmp_path):
    scenario = irace_scenario(tmp_path, "instances = 1:2\nmaxExperiments = 100")
    (tmp_path / "target-runner").write_text("#!/bin/sh\necho no licence\nexit 1\n")
    done = sweep("launch", scenario, "--out", tmp_path / "out", *QUICK)
    printed = done.stdout + done.stderr
    assert done.returncode == 1 and "exit code 1: no licence" in printed and "Traceback" not in printed
