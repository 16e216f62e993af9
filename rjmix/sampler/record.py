"""What goes into a run and what comes out. Nothing here needs the compiler."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.findings.finding import Finding
from rjmix.model.families.background import Background
from rjmix.model.families.family import Family

BACKGROUND_WEIGHT = "background_weight"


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

    `sweep` (draw,) indexes the traces. `weight` and `components` are (chain, draw, component): the
    h nonempty components first, in no order, then the empty ones, then NaN. The rest are
    (chain, draw). Several variables add the family's `further_axes`. A background's weight is
    kept with the hyperparameters, and makes the sum of the weights up to 1.
    """

    sweep: IntArray
    k: IntArray
    h: IntArray
    hyperparameters: dict[str, FloatArray]
    log_likelihood: FloatArray
    weight: FloatArray
    components: Family
    box: FloatArray | None = None  # the background's. It is the model's, so a `Run` fills it in

    @property
    def background(self) -> Background | None:
        if self.box is None:
            return None
        return Background(self.hyperparameters[BACKGROUND_WEIGHT], self.box)

    def arrays(self) -> dict[str, Any]:
        """All but `sweep`, by the names under which they are saved."""
        counts = {"k": self.k, "h": self.h, **self.hyperparameters}
        return (
            counts
            | {"log_likelihood": self.log_likelihood, "weight": self.weight}
            | vars(self.components)
        )

    @classmethod
    def from_arrays(cls, family: type[Family], sweep: IntArray, arrays: Mapping[str, Any]) -> Self:
        """The inverse of `arrays`."""
        components = family(**{field.name: arrays[field.name] for field in fields(family)})
        shared = {name: arrays[name] for name in ("k", "h", "log_likelihood", "weight")}
        hyperparameters = {name: arrays[name] for name in family.hyperparameters}
        if BACKGROUND_WEIGHT in arrays:
            hyperparameters[BACKGROUND_WEIGHT] = arrays[BACKGROUND_WEIGHT]
        return cls(sweep, hyperparameters=hyperparameters, components=components, **shared)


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
    notes: tuple[Finding, ...]


@dataclass(frozen=True)
class Progress:
    """Sweeps done and to do in this call, burn-in included, over all chains.

    A compile names its `sampler`, and says whether that is `kept` for later runs.
    """

    stage: Literal["compiling", "burn-in", "sampling"]
    done: int
    total: int
    sampler: str = "sampler"
    kept: bool = True


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying what was drawn until then: None if burn-in was not over."""

    def __init__(self, record: Record | None) -> None:
        super().__init__()
        self.record = record
