"""Scenarios whose folders were begun before their lines went through a shell."""

from dataclasses import replace

import pytest

from solvers import InputError
from studies.reading.study_file import load_study
from studies.resuming import continuing
from tests.studies.other_tuners.test_cases import IRACE, LISTED, SMAC, arguments, in_its_folder, scenario  # noqa: F401

# What those releases made of the two scenarios.
IRACE_THEN = {
    "problem": {"kind": "custom", "instances": [{"text": "~/a"}, {"text": "b"}]},
    "budget": {"seconds": 10},
    "search": {"seconds": 200, "minimize": "par1", "capping": True, "validation": 10},
    "arms": {"target-runner": {"command": ["./target-runner"], "space": "parameters.txt", "time_limit": 1e7}},
}
IRACE_THEN["arms"]["target-runner"]["wrapper"] = {"protocol": "irace", "bound_digits": 0}
SMAC_THEN = {
    "problem": {"kind": "custom", "instances": [{"text": "11 a"}, {"text": "12 b"}]},
    "budget": {"evaluations": 2**31 - 1},
    "search": {"runs": 2, "validation": 10},
    "arms": {"wrapper": {"command": ["./wrapper.sh"], "space": "p.pcs", "time_limit": 1e7}},
}
SMAC_THEN["arms"]["wrapper"]["wrapper"] = {"protocol": "smac"}

FILES = {
    "scenario.txt": 'trainInstancesFile = "instances.txt"\nmaxTime = 200\nboundMax = 10\n',
    "instances.txt": "~/a\nb\n",
    "parameters.txt": "x \"-x \" c ('u', v )\n",
    "target-runner": IRACE["target-runner"].replace("echo 5", "echo 5 5"),
}


def stored(document):
    return load_study(document | {"name": "scenario", "seed": 1})


def test_irace_goes_on_as_it_began_and_a_change_is_still_refused():
    now = scenario(IRACE, "", FILES)
    then = stored(IRACE_THEN)
    resumed = continuing(now, then)
    assert now != then == resumed and "earlier release" in resumed.notes[0]
    assert arguments(resumed, {"x": "u"}) == "[ID][1][7][~/a][10][-x][u]"
    longer = continuing(scenario(IRACE, "maxTime = 300", FILES), then).arms[0].search
    assert replace(longer, seconds=200, trials=then.arms[0].search.trials) == then.arms[0].search
    assert longer.seconds == 300
    for more, files in [
        ("boundMax = 9", {}),
        ("", {"parameters.txt": 'x "-x " c (u, w)'}),
        ("", {"target-runner": ""}),
    ]:
        with pytest.raises(InputError, match="a different study"):
            continuing(scenario(IRACE, more, FILES | files), then)


def test_smac_goes_on_as_it_began():
    now = scenario(SMAC, LISTED, {"instances.txt": "11 a\n12 b\n", "p.pcs": "y [1, 9] [5]\nx [1, 9] [5]\n"})
    then = stored(SMAC_THEN)
    assert now != then == continuing(now, then)
    assert arguments(continuing(now, then), {"x": 1, "y": 2}).endswith("[7][-y][2][-x][1]")
