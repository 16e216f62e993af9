"""Draws with known contents, for testing what is computed from them without a sampler."""

import numpy as np

from rjmix import Prior
from rjmix.model.families.normal import Normal
from rjmix.model.model import resolve
from rjmix.runs.options import Goal
from rjmix.runs.run import Run
from rjmix.sampler.record import Draws, Record, Settings


def as_draws(weight, mean, sd, *, h=None, chains=2, seed=0):
    """(draw, component) arrays as Draws, with the nonempty components of each draw shuffled."""
    weight, mean, sd = (np.array(a, dtype=float) for a in np.broadcast_arrays(weight, mean, sd))
    k = np.isfinite(weight).sum(axis=1)
    h = k if h is None else np.broadcast_to(h, k.shape)
    rng = np.random.default_rng(seed)
    for draw, size in enumerate(h):
        order = rng.permutation(size)
        for values in (weight, mean, sd):
            values[draw, :size] = values[draw, order]
    shape = (chains, len(k) // chains)
    return Draws(
        sweep=np.arange(shape[1]),
        k=k.reshape(shape),
        h=h.reshape(shape),
        hyperparameters={"beta": np.ones(shape)},
        log_likelihood=np.zeros(shape),
        weight=weight.reshape(*shape, -1),
        components=Normal(mean.reshape(*shape, -1), sd.reshape(*shape, -1)),
    )


def as_run(data, draws, **prior):
    """A run of these observations whose traces are its draws."""
    settings = Settings("fast", len(draws.k), 0, 0, False, True)
    record = Record(settings, draws.k, draws.h, draws, {}, {}, 0.0, None, ())
    return Run(resolve(data, Prior(**prior)), record, Goal(draws.k.shape[1]))


def scattered(weight, mean, sd, *, n=400, count=400, seed=0):
    """Arrays that scatter about these values like a posterior from n points."""
    rng = np.random.default_rng(seed)
    sizes = n * np.asarray(weight)
    noise = rng.normal(size=(2, count, len(sizes)))
    return (
        rng.dirichlet(sizes + 1, count),
        mean + noise[0] * sd / np.sqrt(sizes),
        sd * np.exp(noise[1] / np.sqrt(2 * sizes + 4)),
    )


def repeated(weight, mean, sd, *, h=None):
    """Draws that all hold one mixture."""
    return as_draws(np.tile(weight, (200, 1)), mean, sd, h=h)


def sample(weight, mean, sd, *, n=400, seed=0):
    """Values from a mixture, and the component of each."""
    rng = np.random.default_rng(seed)
    labels = rng.choice(len(weight), n, p=weight)
    return rng.normal(np.take(mean, labels), np.take(sd, labels)), labels
