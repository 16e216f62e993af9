"""What goes into a run and what comes out. Nothing here needs the compiler."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rjmix._common import FloatArray, IntArray


@dataclass(frozen=True)
class Settings:
    """With the observations and the prior, everything that decides the draws."""

    sampler: str
    chains: int
    seed: int
    burn: int
    prior_only: bool
    binning: bool


@dataclass(frozen=True)
class Draws:
    """The parameters at evenly spaced sweeps, in the units of the data or of their logarithms.

    `sweep` (draw,) indexes the traces. `k`, `h`, `beta` and `log_likelihood` are (chain, draw).
    `weight`, `mean` and `sd` are (chain, draw, component): the h nonempty components first, in
    no order, then the empty ones, then NaN.
    """

    sweep: IntArray
    k: IntArray
    h: IntArray
    beta: FloatArray
    log_likelihood: FloatArray
    weight: FloatArray
    mean: FloatArray
    sd: FloatArray


@dataclass(frozen=True)
class Record:
    """All that a run has produced, and the `state` from which it goes on.

    `k` and `h` are (chain, sweep). `seconds` leaves out compiling. `cells` is the number of
    cells if the values were binned.
    """

    settings: Settings
    k: IntArray
    h: IntArray
    draws: Draws
    state: dict[str, np.ndarray]
    acceptance: dict[str, float]
    seconds: float
    cells: int | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Progress:
    """Sweeps done and to do in this call, burn-in included, over all chains."""

    stage: Literal["compiling", "burn-in", "sampling"]
    done: int
    total: int


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying what was drawn until then: None if burn-in was not over."""

    def __init__(self, record: Record | None) -> None:
        super().__init__()
        self.record = record
