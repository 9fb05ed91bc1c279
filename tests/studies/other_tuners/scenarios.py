"""A scenario for irace and one for SMAC, with runners that log their calls."""

import json
import sys

RUNNER = f"""#!{sys.executable} -I
import json, os, random, sys
configuration, number, seed, instance, *flags = sys.argv[1:]
with open("calls.log", "a") as log:
    log.write(json.dumps([os.getcwd(), *sys.argv]) + "\\n")
bound = None if flags[0].startswith("--") else float(flags.pop(0))
if "--broken" in flags and number == "2":
    sys.exit(print("Inf 0" if bound else "Inf"))
size = sum(float(open(name).read()) for name in (instance, instance + ".extra") if os.path.exists(name))
x = float(flags[flags.index("--x") + 1])
cost = size * (1 + (x - 3) ** 2 + ("--slow" in flags)) / (1 + 50 * ("--broken" in flags))
cost += random.Random(seed).random() / 9
print(*([min(cost, bound)] * 2 if bound else [cost]), file=sys.stderr if x > 8 else sys.stdout)
"""

PARAMETERS = """
algorithm "--"       c (fast, slow, broken)
x         "--x "     r (0, 10)
ants      "--ants="  i (2, 20)
ranks     "--ranks " i (1, "ants") | algorithm == "slow"
"""

SCENARIO = """## A scenario in R
.runs <- 100
parameterFile = "./parameters.txt"   # a trailing comment
forbiddenFile <- 'forbidden.txt'
configurationsFile = "initial.txt"; digits = 2
execDir	=	"./arena"
trainInstancesDir = file.path(".", "train")
testInstancesDir = "./test"
testInstancesFile = "test.txt"
maxExperiments = 1.5 *
    .runs
firstTest = 3
seed = 7
"""

SMAC_WRAPPER = """
import json, sys
with open("calls.log", "a") as log:
    log.write(json.dumps(sys.argv[1:]) + "\\n")
cutoff = float(sys.argv[sys.argv.index("--cutoff") + 1] if "--config" in sys.argv else sys.argv[3])
given = dict(zip(sys.argv[-4::2], sys.argv[-3::2]))
seconds = 0.5 + abs(float(given["-x"]) - 3)
status = "CRASHED" if given["-mode"] == "b" else "SAT" if seconds < cutoff else "TIMEOUT"
print("c some output")
if "--config" in sys.argv:
    print("Result of this algorithm run:", json.dumps({"status": status, "cost": 0, "runtime": min(seconds, cutoff)}))
else:
    print(f"Result for SMAC: {status}, {min(seconds, cutoff)}, -1, 0, {sys.argv[5]}")
"""

SMAC_SCENARIO = f"""
algo = {sys.executable} -I wrapper.py
execdir = .
pcs-file = space.pcs
instance_file = train.txt
run_obj = RUNTIME
overall_obj = mean10
cutoffTime = 4   # seconds
runcount-limit = 40
outdir = somewhere
"""


def _write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "scenario.txt"


def irace_scenario(folder, text=SCENARIO):
    files = {f"train/{size}.dat": str(size) for size in range(1, 6)} | {
        f"test/{size}.dat": str(size) for size in (6, 7)
    }
    files |= {"test/7.dat.extra": "1000", "test.txt": "# held out\n6.dat\n\n  7.dat\n", "arena/calls.log": ""}
    files |= {"parameters.txt": PARAMETERS, "forbidden.txt": 'algorithm == "slow" & ants > 15\n', "scenario.txt": text}
    files |= {"initial.txt": "x algorithm ants ranks\n9 slow 4 2\n7.004 fast 5 NA\n", "target-runner": RUNNER}
    path = _write(folder, files)
    (folder / "target-runner").chmod(0o755)
    return path


def smac_scenario(folder):
    files = {"wrapper.py": SMAC_WRAPPER, "space.pcs": "x [0, 10] [6]\nmode {a, b} [a]\n", "scenario.txt": SMAC_SCENARIO}
    return _write(folder, files | {"train.txt": "one.cnf SAT\ntwo.cnf\n"})


def calls(log):
    """Those since the last look."""
    lines = log.read_text().splitlines()
    log.write_text("")
    return [json.loads(line) for line in lines]
