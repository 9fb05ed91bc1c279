"""What a study has reused, in words."""

from collections.abc import Iterator

from studies.arm import Arm
from studies.old_runs import Reused
from studies.reading.instance_names import with_same_file
from studies.study import Study
from sweep.wording import counted, listed


def origins_text(arm: Arm) -> str:
    return listed(_origin(arm, each) for each in arm.reused if each.data)


def _origin(arm: Arm, reused: Reused) -> str:
    text = f"{counted(reused.runs, 'run')} of {counted(reused.settings, 'setting')} from {reused.origin}"
    remarks = [f"its arm {reused.arm}"] * (reused.arm not in (None, arm.name))
    remarks += [f"which differed in its {listed(reused.differences)}"] if reused.differences else []
    return text + f" ({', '.join(remarks)})" * bool(remarks)


def method_sentences(study: Study, arm: Arm) -> Iterator[str]:
    use = "Their best settings were tried first"
    if arm.search.sampler == "model":
        use += ", and they informed the model as far as the new runs agreed with them"
    yield f"The search for {arm.name} reused {origins_text(arm)}. {use}. They count in none of the results."
    if seen := _tuned_on_before(study, arm):
        yield f"Of the held-out instances, {len(seen):,} had been tuned on in those runs."
    if study.problem(arm.problem).test_instances and any(not each.digests and not each.names for each in arm.reused):
        yield "It isn't recorded on which instances all of those runs were made."


def reuse_warnings(study: Study, problem: str | None = None) -> Iterator[str]:
    for arm in (arm for arm in study.arms if problem in (None, arm.problem)):
        if arm.search.validation and (seen := _tuned_on_before(study, arm)):
            tests = len(study.problem(arm.problem).test_instances)
            which = f"{len(seen):,} of its {tests:,} test instances" if tests > 1 else "its test instance"
            yield (
                f"{study.label(arm)} reuses runs on {which}, {'such as ' * (len(seen) > 1)}{seen[0]}. "
                f"{'They were' if len(seen) > 1 else 'It was'} tuned on before, so the validation may flatter the arm: "
                "hold out others."
            )


def _tuned_on_before(study: Study, arm: Arm) -> list[str]:
    if not arm.reused:
        return []
    problem = study.problem(arm.problem)
    digests, names = ({each for origin in arm.reused for each in getattr(origin, key)} for key in ("digests", "names"))
    tests = {each.name for each in problem.test_instances}
    # train/1.txt is not test/1.txt, where the study has both.
    named = with_same_file(tests, names - ({each.name for each in problem.instances} - tests))
    return [each.name for each in problem.test_instances if each.digest in digests or each.name in named]
