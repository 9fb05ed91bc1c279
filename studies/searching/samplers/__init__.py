"""Samplers propose the settings that race. A proposal depends only on the seed, its number and the trials before it."""

from studies.searching.history import History
from studies.searching.samplers.base import GridSampler, RandomSampler, Sampler
from studies.searching.samplers.cube import CmaesSampler, QmcSampler
from studies.searching.samplers.external import ExternalSampler
from studies.searching.samplers.tpe import TpeSampler
from studies.spaces.space import Space

_SAMPLERS = {"tpe": TpeSampler, "random": RandomSampler, "qmc": QmcSampler, "cmaes": CmaesSampler, "grid": GridSampler}


def sampler_for(space: Space, seed: int, history: History) -> Sampler:
    kind = _SAMPLERS.get(space.arm.search.sampler, ExternalSampler) if space.axes else GridSampler
    return kind(space, seed, history)
