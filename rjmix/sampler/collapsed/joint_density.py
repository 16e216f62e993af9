"""The joint density of conjugate mixtures and their data, which the sampler itself never needs."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from rjmix.base import FloatArray
from rjmix.findings.on_sampler import evidence_limits_of_tables
from rjmix.model.data.kinds import Vectors
from rjmix.model.families.family import Family
from rjmix.model.families.mixture import log_mixture_blocks
from rjmix.sampler.collapsed.conjugate import repeated
from rjmix.sampler.collapsed.likelihood import log_likelihoods
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.joint_density import JointDensity

MOST_COORDINATES, MOST_BOXED_ROWS = 80, 5_000  # of importance sampling
_PLACES_IN_BOX = 32  # and as many mirror images


class ConjugateDensity(JointDensity):
    """The family gives each component's coordinates, and their prior."""

    # Sweeps cost more than the fast sampler's, and merges find the best mode from most starts.
    farthest, starts, fewest_sweeps = 200.0, 16, 800

    def __init__(self, problem: ConjugateProblem) -> None:
        self.problem, self.model, self.family = problem, problem.model, problem.family
        self.width = problem.family.parameters
        if problem.modelled.variables:
            self.is_approximate = problem.boxes.size > 0  # it takes rounding as a normal error
            self.limits = (evidence_limits_of_tables(MOST_COORDINATES, MOST_BOXED_ROWS),)

    def own_coordinates(self, components: Family) -> FloatArray:
        return self.family.own_coordinates(components)

    def logarithms(self, own: FloatArray) -> FloatArray:
        return self.family.logarithms(own)

    def log_own_prior(self, own: FloatArray) -> FloatArray:
        return self.family.log_prior(own)

    def log_likelihood(self, weight: FloatArray, own: FloatArray) -> FloatArray:
        return log_likelihoods(self.problem, weight, self.family.from_coordinates(own))

    def affordable_points(self, k: int) -> float:
        return 2e8 // (k * self.problem.modelled.x.size)

    def is_within_reach(self, k: int) -> bool:
        return self.dimension(k) <= MOST_COORDINATES and len(self.problem.boxes) <= MOST_BOXED_ROWS

    def log_corrections(self, points: FloatArray, k: int, rng: Generator) -> FloatArray:
        """Each rounded row's box is integrated at random places of its own."""
        modelled, (log_weight, own) = self.problem.modelled, self.at_points(points, k)
        weight, components = np.exp(log_weight), self.family.from_coordinates(own)
        lower, upper = (repeated(modelled, end) for end in modelled.ends)
        ratios = self.problem.box_offset - log_likelihoods(self.problem, weight, components)
        for at in range(len(points)):
            steps = (upper - lower) * rng.random((_PLACES_IN_BOX, *lower.shape))
            places = np.concatenate([lower + steps, upper - steps]).reshape(-1, lower.shape[1])
            exact, rows = Vectors(places), np.arange(len(places))
            blocks = log_mixture_blocks(weight[[at]], components[[at]], exact, rows)
            logs = np.concatenate([block[0] for *_, block in blocks]).reshape(-1, len(lower))
            ratios[at] += (logsumexp(logs, axis=0) - math.log(len(logs))).sum()
        return ratios
