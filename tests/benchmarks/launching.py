"""What the benchmarks of the launch loop share: a launch into a Ray that is already up."""

import compileall
import tempfile
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

import pandas  # noqa: F401 (pyarrow loads it at its first table, which a launch makes before it starts Ray)
from rich.console import Console

import studies.searching.racing  # noqa: F401 (a launch loads it before it starts Ray, too)
from cluster.connection import start_embedded
from cluster.environment import PACKAGE_ROOT
from studies.reading.study_file import load_study
from sweep.launching.display import Display
from sweep.launching.driver import Driver
from sweep.launching.run_loop import WORKER_PACKAGES, Placement
from sweep.store.reader import read_runs


class Measured(NamedTuple):
    runs: int
    wall_seconds: float
    driver_cpu_seconds: float
    kernel_seconds: float


def embedded_ray(cores=2, dashboard=False):
    for package in WORKER_PACKAGES:  # As an installation does. Under PYTHONDONTWRITEBYTECODE each worker would.
        compileall.compile_dir(PACKAGE_ROOT / package, quiet=1)
    return start_embedded(cores, dashboard=dashboard, check_interrupt=lambda: None)


@contextmanager
def launched(connection, study_text, files=None):
    """The folder, and the wall and CPU seconds from opening it until the last row was stored."""

    class AlreadyUp(Placement):
        def connect(self, check_interrupt):
            return nullcontext(connection)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in {"study.toml": study_text, **(files or {})}.items():
            (folder / name).write_text(text)
        study = load_study(folder / "study.toml")
        wall, cpu = time.perf_counter(), time.process_time()
        Driver(study, folder, Display(Console(quiet=True)), lambda: None).run(AlreadyUp())
        yield folder, time.perf_counter() - wall, time.process_time() - cpu


def measure(connection, study_text, files=None):
    with launched(connection, study_text, files) as (folder, wall, cpu):
        seconds = read_runs(folder, ["cpu_seconds"])["cpu_seconds"]
        assert seconds.null_count == 0, "some runs failed"
        return Measured(len(seconds), wall, cpu, sum(seconds.to_pylist()))
