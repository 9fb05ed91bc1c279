"""Modules that define public names, and that had another place in an earlier release.

A stored closure or `Problem` names them in its pickle, and in the fingerprint by which a resume knows it again.
"""

FORMER_NAMES = {
    "solvers.problems.user_defined": "solvers.own_problems",
    "solvers.problems.user_defined.problem": "solvers.own_problems.problem",
    "solvers.values.errors": "solvers.errors",
    "solvers.values.records": "solvers.records",
}
