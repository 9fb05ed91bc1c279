"""What counts as an observation, and how many a verdict needs. A launch asks this before it has loaded SciPy."""

import math

FEWEST_INSTANCES = 8
"""From so many on, an instance is the unit of tests and intervals."""
FEWEST_OBSERVATIONS = 6
"""Of five paired observations, all favour one of two equal arms in one study of 16, which is more than 5%."""
FEWEST_EQUAL_RUNS = 3
"""Where all series repeat their result so often on every instance, the seed is taken to make no difference."""


def counts_instances(instances: int, runs: int) -> bool:
    """Whether an instance is the unit. With one run on each, there is no other."""
    return instances >= FEWEST_INSTANCES or runs == instances > 1


def fewest_seeds(instances: int, runs: int = FEWEST_OBSERVATIONS) -> int:
    """For each instance. By default so that a large difference can be significant, however many arms there are."""
    return math.ceil(runs / instances)
