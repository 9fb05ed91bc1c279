"""A function's own clock counts Numba's compiling, and ours doesn't. So a call that compiles may end early."""

from collections.abc import Callable

from solvers.processes.function_process import Reply
from solvers.processes.messages import Ending
from solvers.runners.answers import read_answer
from solvers.runners.observation import SolverError
from solvers.runners.task import Task

COMPILING_SHARE = 0.01
"""Of a budget in seconds. Less compiling than this is ignored."""
OWN_CLOCK_SHARE = 0.5
"""A call that took less of its budget, with the compiling, wasn't ended by its clock."""
SPARE_SHARE, SPARE_SECONDS = 0.2, 0.02
"""A call that worked for longer isn't repeated, since both together would overrun the budget."""


def call_past_compiling(
    task: Task, call: Callable[[], tuple[Ending, Reply | None]]
) -> tuple[Ending, Reply | None, tuple[str, ...]]:
    """Call again if compiling took nearly all of the first call's time. Both are charged. Also returns notes."""
    ending, reply = call()
    budget, first = task.limits.seconds, ending.usage
    if not (budget and first and reply) or reply.error or reply.capped_at:
        return ending, reply, ()
    compiling, worked = reply.compiled_seconds, first.seconds(task.budget.clock)
    if compiling <= COMPILING_SHARE * budget or compiling + worked < OWN_CLOCK_SHARE * budget:
        return ending, reply, ()
    if worked >= budget or _has_solved(task, reply):
        return ending, reply, ()
    if worked > SPARE_SHARE * budget + SPARE_SECONDS:
        note = (
            f"compiling may have ended a call early: its own clock counted {compiling:.3g} seconds of that, "
            f"and it worked for {worked:.3g} of its {budget:g}. Compile at import, or before you start your clock"
        )
        return ending, reply, (note,)
    ending, reply = call()
    if second := ending.usage:
        cpu, wall = first.cpu_seconds + second.cpu_seconds, first.wall_seconds + second.wall_seconds
        ending = ending._replace(usage=second._replace(cpu_seconds=cpu, wall_seconds=wall))
    if reply:
        reply = reply._replace(trace=[point | {"seconds": point["seconds"] + worked} for point in reply.trace])
    note = (
        f"a call was repeated, because the first compiled for {compiling:.3g} seconds. "
        f"That one's other {worked:.3g} seconds count in the run"
    )
    return ending, reply, (note,)


def _has_solved(task: Task, reply: Reply) -> bool:
    try:
        answer = read_answer(task, reply.value)
    except SolverError:
        return False
    if answer.claim is not None:
        return answer.claim
    return answer.verdict is not None and task.problem.is_solved(task.instance, answer.verdict, task.goal)
