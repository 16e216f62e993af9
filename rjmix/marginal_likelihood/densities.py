"""Which joint density serves a problem."""

from types import ModuleType

from rjmix.sampler import joint_density
from rjmix.sampler.problem import Problem


def joint_density_of(problem: object) -> ModuleType:
    """The module with its `coordinates`, `log_target` and `log_priors`."""
    if isinstance(problem, Problem):
        return joint_density
    from rjmix.sampler.collapsed import joint_density as conjugate

    return conjugate
