"""A multi-objective evolutionary algorithm: the genetic loop, ranked by Pareto dominance over the active objectives."""

from solvers.algorithms import evolution
from solvers.algorithms.base import EVOLUTION, Algorithm
from solvers.algorithms.front import real_ranking
from solvers.algorithms.pareto import pareto_ranking
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter


def search(run: Run) -> None:
    nsga2 = run.params["ranking"] == "nsga2"
    pareto = pareto_ranking(run.params["population"], len(run.state.terms), nsga2)
    if run.state.terms.dtype.kind != "f":
        evolution.evolve(run, pareto)
        return
    ranking = real_ranking(pareto, run.state)
    evolution.evolve(run, ranking)
    run.front.extend(ranking.front.genomes[: ranking.front.count.members])


ALGORITHM = Algorithm(
    name="moea",
    summary="Breeds like genetic, but ranks by Pareto dominance over every objective with a weight above 0.",
    parameters=(
        Parameter(
            "ranking",
            "dominance",
            "By the number of dominating individuals and spread on the front, or by NSGA-II's fronts and crowding.",
            choices=("dominance", "nsga2"),
            search=("dominance", "nsga2"),
        ),
        # Ranking is quadratic in the worst case, and can't be interrupted.
        *evolution.parameters(most_individuals=10**5),
    ),
    uses=EVOLUTION,
    search=search,
    memory=evolution.memory,
)
