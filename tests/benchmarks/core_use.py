"""The share of two cores' time that a study of one-second runs spends in kernels, once Ray is up.

With the dashboard, as by default, and without. Kernels are compiled beforehand, but the workers are new, so
their imports count.
Usage: python -m tests.benchmarks.core_use [TRIALS]
"""

import sys

import solvers
from tests.benchmarks.launching import embedded_ray, measure

CORES = 2

STUDY = """
[problem]
kind = "edge-matching"
instance = "generated:16x16"

[budget]
seconds = 1

[search]
sampler = "tpe"
trials = {trials}
repeats = 4
validation = 10

[arms.annealing]
algorithm = "annealing"
t_start = {{ low = 0.1, high = 1.0 }}
"""


def main(trials=40):
    solvers.solve("edge-matching", instance="generated:16x16", algorithm="annealing", evaluations=100_000)
    for dashboard in (True, False):
        with embedded_ray(CORES, dashboard=dashboard) as connection:
            study = measure(connection, STUDY.format(trials=trials))
        share = study.kernel_seconds / (CORES * study.wall_seconds)
        print(f"{study.runs} runs in {study.wall_seconds:.1f} s; the driver took {study.driver_cpu_seconds:.1f} CPU s")
        print(f"in kernels, {'with' if dashboard else 'without'} the dashboard: {share:.1%} of {CORES} cores")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
