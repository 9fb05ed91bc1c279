"""The options of a scenario of SMAC 2, SMAC3 or ParamILS."""

import re
from difflib import get_close_matches
from pathlib import Path

from solvers import InputError
from studies.reading.other_tuners.file_space import placed
from studies.reading.other_tuners.options import Options

HONOURED = {
    "algo": "algo-exec ta",
    "execdir": "algo-exec-dir",
    "experiment_dir": "",
    "paramfile": "pcs-file pcs-fn p",
    "instance_file": "instances instance-dir instance-seed-file train-inst-fn i",
    "test_instance_file": "test-instances test-instance-dir test-instance-seed-file test-inst-fn",
    "instance_suffix": "instance-regex",
    "test_instance_suffix": "test-instance-regex",
    "use_instances": "",
    "feature_file": "instance-feature-file feature-fn",
    "skip_features": "ignore-features",
    "run_obj": "run-objective",
    "overall_obj": "intra-obj intra-instance-obj",
    "inter_obj": "inter-instance-obj",
    "cutoff_time": "cutoff algo-cutoff-time target-run-cputime-limit",
    "cutoff_length": "algo-cutoff-length",
    "deterministic": "algo-deterministic",
    "runcount_limit": "total-num-runs-limit num-runs-limit number-of-runs-limit ta-run-limit",
    "cputime_limit": "tuner-timeout tunertime-limit algo-runs-timelimit",
    "wallclock_limit": "runtime-limit max-wall-time",
    "retry_crashed_count": "retry-crashed-run-count retry-target-algorithm-run-count",
    "seed": "num-run",
    "adaptive_capping": "ac",
    "initial_incumbent": "",
}
"""With their other names. Letter case, hyphens and underscores don't matter."""

_STEERING = re.compile(
    r"""out(put)?(dir|directory|filesuffix)|(do)?validat.*|valid[n]|num(berof)?(test|seeds|validation|challengers|ei|ls
    |local|pca|random|iterations|trees|concurrent).*|rungroup.*|init.*|default.*|always.*|abort.*|(min|max)r|maxits
    |(max|min)(incumbent|runs|norun|consecutive|concurrent|timestamp|variance).*|ac(add|mult|q).*
    |cap(add)?slack|(rf|sls|intens|hydra|doubling|unbiased|iterative|imput|mask|share|state|restore|save|warmstart|log
    |check|cache|kill|observer|track|continu?ous|cli).*|.*loglevel|.*saves|verbose.*|exec(ution)?mode|mode|cores
    |iterationlimit|eifunc|fracrawruntime|deterministicinstanceordering|treatcensored.*|usecputime.*|countsmac.*
    |seedoffset|boundruns|cleanold.*|configtracking|terminateondelete|ntrees|splitmin|ratiofeatures|approach|pruning
    |limitresources|inputpsmacdirs|randomconfigurationchooser|usetatime|transformy|randprob|parfactor""",
    re.VERBOSE,
)
_NOT_FOLLOWED = {
    "costforcrash|transformcrashed.*": "a crashed run counts as a failed run",
    "memorylimit": "SMAC applies it to Python functions only",
    "verifysat": "an answer isn't checked against the instance's specifics",
}
_REFUSED = {
    "searchsubspace(file)?": "fix those parameters in the PCS file",
    "taetransform.*": "let the wrapper print what is to be minimised",
    "tae|targetalgorithmevaluator|forktotae.*": "runs are started only as programs",
    "(pre|post)(cmd|scenariocommand)": "run that command yourself",
    "scenario(file)?|optionfile2?|secondaryoptionsfile": "put all options in one file",
    "cliparam.*quotes": "values are passed without quotes",
}
_OFF = ("0", "false", "no", "cli")
_ONLY_OF_SMAC3 = re.compile(
    r"ta|pcsfn|(train|test)instfn|featurefn|cutoff|tarunlimit|algorunstimelimit|costforcrash|memorylimit|limitresources"
    r"|alwaysracedefault|(min|max)r|inputpsmacdirs|usetatime|transformy|randprob|parfactor|(sls|hydra|acqopt).*"
)


def _bare(key: str) -> str:
    return re.sub("[-_]", "", key.lower())


_SPELLINGS = {_bare(spelling): name for name, others in HONOURED.items() for spelling in (name, *others.split())}


def option_named(key: str) -> str | None:
    """Our name for an option that we follow."""
    return _SPELLINGS.get(_bare(key))


def read_options(text: str, path: Path) -> tuple[Options, bool]:
    """Also whether it has an option that only SMAC3 knows, whose defaults differ from SMAC 2's."""
    options, steering, unknown, of_smac3 = Options(path), [], [], False
    for number, key, value in _lines(text, path):
        bare, place = _bare(key), f"{path}, line {number}"
        options.set(_SPELLINGS.get(bare, key), [value], place)
        of_smac3 |= _ONLY_OF_SMAC3.fullmatch(bare) is not None
        if bare == "initialincumbent" and not value.startswith("-"):  # DEFAULT, RANDOM or the name of a design
            steering.append("initial_incumbent")
        if bare in _SPELLINGS:
            continue
        if reason := _reason(_REFUSED, bare):
            if value and value.lower() not in _OFF:
                raise InputError(f"{place}: {key}: not supported: {reason}")
        elif reason := _reason(_NOT_FOLLOWED, bare):
            options.notes.append(f"{key} is ignored: {reason}.")
        elif _STEERING.fullmatch(bare):
            steering.append(key)
        elif near := get_close_matches(bare, _SPELLINGS, 1, 0.8):
            raise InputError(f"{place}: unknown option {key!r}: did you mean {_SPELLINGS[near[0]]!r}?")
        else:
            unknown.append(key)
    options.note_ignored(steering, "SMAC")
    if unknown:
        options.notes.append(f"Unknown options, which are ignored as by SMAC3: {', '.join(unknown)}.")
    return options, of_smac3


def _reason(reasons: dict[str, str], bare: str) -> str | None:
    return next((reason for pattern, reason in reasons.items() if re.fullmatch(pattern, bare)), None)


def _lines(text: str, path: Path) -> list[tuple[int, str, str]]:
    """SMAC 2 reads Java's properties: a colon or a space may stand for `=`, and a backslash continues a line."""
    found = []
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        if (line := re.split(r"(?:^|\s)#", line)[0].strip()) and not line.startswith("!"):
            while line.endswith("\\"):
                line = line[:-1] + next(lines, (0, ""))[1].strip()
            with placed(f"{path}, line {number}"):
                if not (match := re.fullmatch(r"([\w-]+)\s*[=:\s]\s*(.*)", line)):
                    raise InputError("expected KEY = VALUE")
            found.append((number, match[1], match[2]))
    return found
