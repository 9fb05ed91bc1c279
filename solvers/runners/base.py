"""The interface of built-in algorithms, functions, programs and wrappers."""

from abc import ABC, abstractmethod

from solvers.processes.descendants import can_be_seen
from solvers.runners.judging import judge
from solvers.runners.observation import Aborted, Observation
from solvers.runners.task import Task
from solvers.user_code.workspace import DiskFull
from solvers.values.files import FileRef
from solvers.values.records import Result


class Runner(ABC):
    """It carries whatever a worker needs to start its solver. It has no rules of its own: those are `judge`'s."""

    name: str

    @property
    def file_refs(self) -> list[FileRef]:
        return []

    @property
    def may_be_late(self) -> bool:
        """Whether an answer counts long after the budget, where the goal isn't time."""
        return False

    @abstractmethod
    def collect(self, task: Task) -> Observation:
        """Start the solver, and return what it said and took."""

    def observe(self, task: Task) -> Observation:
        if task.budget.memory and not can_be_seen():
            return Observation(None, fault=Aborted("budget.memory needs Linux's /proc, which this machine lacks"))
        try:
            task.problem.prepare(task.instance, task.copies)
            return self.collect(task)
        except DiskFull as error:
            return Observation(None, fault=Aborted(str(error)))

    def run(self, task: Task) -> Result:
        return judge(task, self.observe(task))
