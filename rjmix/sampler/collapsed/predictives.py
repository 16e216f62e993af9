"""What the moves ask of a family: a row's chance in each slot, and a slot's marginal likelihood."""

import math
from functools import cache
from typing import Any

from rjmix.base import FloatArray
from rjmix.sampler.collapsed.conjugate import Kernels
from rjmix.sampler.collapsed.state import LANES, SPARE_BLOCKS, Predictives
from rjmix.sampler.jit import Lanes, inlined, kernel, lanes, load_four, special, store
from rjmix.sampler.jit.compiling import Tag, chosen_by_type
from rjmix.sampler.jit.fingerprint import fingerprint

_BY_TAG: dict[str, Kernels] = {}


@cache
def tag_of(kernels: Kernels, prior: type) -> Tag:
    """For `Predictives.family`. It changes with the family's code, wherever that lives."""
    tag = Tag(f"family_{fingerprint(kernels, prior)}")
    _BY_TAG[tag.name] = kernels
    return tag


def _of_family(name: str) -> Any:
    """The kernel of this name, of the family whose tag is in the first argument."""
    at = Predictives._fields.index("family")
    return chosen_by_type(lambda laws, *rest: getattr(_BY_TAG[laws[at].name], name))


_log_predictive, _update, _refit, family_log_marginal, draw, draw_hyperparameters = map(
    _of_family, Kernels._fields
)


@inlined
def blank_slot(laws: Predictives) -> int:
    """The first of the two spare slots that stay empty."""
    return laws.chance.size - SPARE_BLOCKS * LANES


@inlined
def _marks(block: int, slot: int) -> Lanes:
    """1 in the lane of this slot, if the block has it, and 0 in the others."""
    offsets = lanes.four(0.0, 1.0, 2.0, 3.0) + (LANES * block - slot)
    return lanes.larger(1.0 - lanes.absolute(offsets), 0.0)


@inlined
def _by_size(laws: Predictives, block: int, lane: int, own: int) -> float:
    return laws.by_size[int(laws.table[block, 0, lane]) - (LANES * block + lane == own)]


@inlined
def weigh(laws: Predictives, start: int, stop: int, values: FloatArray, row: int, own: int) -> None:
    """Leave in `chance` the odds that a row joins each slot from `start`, a block's first, on.

    They are (size + δ) × the predictive density, with the row left out of its `own` slot.
    """
    blocks, least = range(start // LANES, (stop + LANES - 1) // LANES), math.inf
    for block in blocks:
        at, leaving = block * laws.table.shape[1] * LANES, _marks(block, own)
        logs = lanes.four(
            _by_size(laws, block, 0, own),
            _by_size(laws, block, 1, own),
            _by_size(laws, block, 2, own),
            _by_size(laws, block, 3, own),
        )
        if not laws.prior_only:
            logs = logs + _log_predictive(laws, at, values, row, leaving)
        in_use = (stop - LANES * block) - lanes.four(0.0, 1.0, 2.0, 3.0)
        surprise = lanes.where_positive(in_use, logs * (-1 / special.LOG_2), 1e300)
        store(laws.chance, LANES * block, surprise)
        least = min(least, lanes.least(surprise))
    for block in blocks:
        surprise = load_four(laws.chance, LANES * block)
        store(laws.chance, LANES * block, special.exp2(least - surprise))


@inlined
def update(laws: Predictives, slot: int, values: FloatArray, row: int, sign: float) -> None:
    """Add a row to a slot's law or, with a sign of -1, take it out."""
    block = slot // LANES
    at, signs = block * laws.table.shape[1] * LANES, _marks(block, slot) * sign
    if not laws.prior_only:
        _update(laws, at, values, row, signs)
    store(laws.table, at, load_four(laws.table, at) + signs)


@kernel
def refit(laws: Predictives, moments: FloatArray, slot: int) -> None:
    """Work a slot's law out afresh from its moments."""
    laws.table[slot // LANES, 0, slot % LANES] = moments[slot, 0, 0]
    _refit(laws, moments[blank_slot(laws) if laws.prior_only else slot], slot)


@kernel
def log_marginal(laws: Predictives, slot: int) -> float:
    """Of a slot's members with their allocation, but for a constant that an empty slot shows."""
    by_size = laws.log_products[int(laws.table[slot // LANES, 0, slot % LANES])]
    return by_size if laws.prior_only else by_size + family_log_marginal(laws, slot)
