"""What `compare --against` says."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from sweep.comparison.gate import Check
from sweep.comparison.measures import failures
from sweep.reporting.layout import Table, figures, names, spans
from sweep.reporting.tables import correction_note
from sweep.reporting.verdict import MOST_ARMS_NAMED, failed_runs, faults
from sweep.wording import counted, listed, number, p_phrase, p_value, plain, span

_WORSE_COLUMNS = ["problem", "arm", "against", "instance", "reference_mean", "mean", "worse_by", "percent"]


def gate_verdict(checks: Sequence[Check]) -> str:
    several = len({check.group for check in checks}) > 1
    failed = [check for check in checks if not check.passed]
    sentences = [f"On {check.group.title}, " * several + _outcome(check) for check in failed or checks]
    for check in checks:
        where, baseline = f"On {check.group.title}, " * several, check.group.baseline
        sentences += [
            f"{where}{entry.label} is judged with {baseline}, which did better than its tuned setting."
            for entry in (check.reference, check.entry)
            if entry.runs["phase"].iloc[0] == "baseline"
        ]
        if ruled_out := check.reference.ruled_out:
            sentences.append(
                f"{where}{check.reference.label} is ruled out, and so a doubtful reference: it {faults(ruled_out)}."
            )
    return f"{'Failed' if failed else 'Passed'}: {' '.join(dict.fromkeys(sentences))}"


def gate_warnings(checks: Sequence[Check]) -> Iterator[str]:
    if blind := dict.fromkeys(check.entry.label for check in checks if check.beyond.too_few and check.passed):
        yield f"With so few runs, {listed(blind)} would pass however large the loss: this gate checks nothing."
    for check in (check for check in checks if check.passed and (check.failing.lead > 0 or check.lost_instances)):
        yield f"{_failures(check)} That may be chance, so it passes. More runs would tell."


def _failures(check: Check) -> str:
    entry, reference, lost = check.entry, check.reference, check.lost_instances
    sentence = (
        f"{entry.label} fails in {failed_runs(entry.runs)}, and {reference.label} in {failed_runs(reference.runs)}."
    )
    if lost:
        which = f": {listed(sorted(lost))}" * (len(lost) <= MOST_ARMS_NAMED)
        sentence += f" It never answers on {counted(len(lost), 'instance')} where {reference.label} does{which}."
    return sentence


def _outcome(check: Check) -> str:
    name, reference, group = check.entry.label, check.reference.label, check.group
    if check.entry.ruled_out:
        return f"{name} {faults(check.entry.ruled_out)}."
    if check.fails_more:
        return _failures(check)
    if check.beyond.test == "none":
        evidence = "seeds make no difference"
    elif check.beyond.too_few:
        evidence = "too few runs for a test"
    else:
        evidence = f"95% interval {span(*check.interval)}, {p_phrase(check.beyond.p_adjusted)}"
    margin = f" by more than {_amount(check, check.allowed)}" * bool(check.allowed)
    beyond = f", which is {number(check.beyond.lead)} beyond the margin" * bool(check.allowed)
    return (
        f"{name} is {'not ' * check.passed}clearly worse than {reference}{margin}. Its {group.average} is "
        f"{number(group.shown(check.level + check.worse_by))} against {number(group.shown(check.level))}: "
        f"a loss of {_amount(check, check.worse_by)}{beyond}; {evidence}."
    )


def _amount(check: Check, loss: float) -> str:
    text = number(loss) + " points" * check.group.goal.relative
    return f"{text} ({100 * loss / abs(check.level):,.1f}%)".replace(".0%", "%") if check.level else text


def gate_tables(checks: Sequence[Check], most_rows: int | None) -> Iterator[Table]:
    for group in dict.fromkeys(check.group for check in checks):
        own = [check for check in checks if check.group is group]
        rows, reference = gate_frame(own), own[0].reference.label
        columns = [
            names("arm", rows["arm"]),
            figures(group.average, rows["mean"]),
            figures(f"that of {reference}", rows["reference_mean"]),
            figures("worse by", rows["worse_by"]),
            figures("margin", rows["margin"]),
            figures("beyond it", rows["beyond"]),
            spans(rows["ci_low"], rows["ci_high"]),
            figures("p", [None if group.certain else p for p in rows["p_adjusted"]], p_value),
            *[figures("failed runs", rows["failed"], plain)] * bool(rows["failed"].any()),
            names("result", ["passes" if passed else "fails" for passed in rows["passed"]]),
        ]
        note = "An arm fails if the interval of its loss beyond the margin lies above 0, if clearly more of its "
        note += "runs fail, or if it is ruled out. "
        note += "" if group.certain else f"p is a permutation test's{correction_note(len(checks))}."
        yield Table(f"Against {reference}: {group.title}", columns, note.strip())
        for check in own:
            if len(worse := check.worse_instances()):
                shown = worse[:most_rows]
                note = f"{len(worse):,} of {len(group.instances):,} instances, the worst first. Some may be chance."
                note += f" These are {len(shown)}; --format csv gives all." * (len(shown) < len(worse))
                columns = [
                    names("instance", shown["instance"]),
                    figures(reference, shown["reference_mean"]),
                    figures(check.entry.label, shown["mean"]),
                    figures("worse by", shown["worse_by"]),
                    figures("in percent", shown["percent"]),
                ]
                yield Table(f"Instances on which {check.entry.label} got worse", columns, note)


def gate_frame(checks: Sequence[Check]) -> pd.DataFrame:
    """A row for each arm that was checked."""
    return pd.DataFrame(
        {
            **_place(check),
            "passed": check.passed,
            "mean": check.group.shown(check.level + check.worse_by),
            "reference_mean": check.group.shown(check.level),
            "margin": check.allowed,
            "worse_by": check.worse_by,
            "beyond": check.beyond.lead,
            **dict(zip(("ci_low", "ci_high"), check.interval, strict=True)),
            "p_adjusted": check.beyond.p_adjusted,
            "failed": int(failures(check.entry.runs)["loss"].sum()),
            "reference_failed": int(failures(check.reference.runs)["loss"].sum()),
        }
        for check in checks
    )


def worse_frame(checks: Sequence[Check]) -> pd.DataFrame:
    """A row for each arm and instance on which it got worse."""
    return pd.concat([check.worse_instances().assign(**_place(check)) for check in checks])[_WORSE_COLUMNS]


def _place(check: Check) -> dict[str, Any]:
    return {"problem": check.group.problem, "arm": check.entry.label, "against": check.reference.label}
