"""The collapsed sampler's sweep. In a large sample it visits a part of the rows, each in turn."""

from rjmix.sampler.collapsed.birth_death import birth_or_death, eject_or_absorb
from rjmix.sampler.collapsed.gibbs import reallocate, redraw_value, take_in
from rjmix.sampler.collapsed.predictives import blank_slot, draw, draw_hyperparameters, refit
from rjmix.sampler.collapsed.slots import recount
from rjmix.sampler.collapsed.split_merge import merge, split
from rjmix.sampler.collapsed.state import BACKGROUND, Chain, Predictives, Turn
from rjmix.sampler.driving.engine import Output
from rjmix.sampler.jit import inlined

JUMPS = 4  # tries in a sweep of a birth or death, and of an ejection or absorption
RECOUNT = 32  # passes over the data between two fresh counts of the moments
ROWS_PER_REDRAW = 8


def collapsed_sweeps(turn: Turn, output: Output) -> None:
    """Fill `output` with a stretch of sweeps."""
    refit_all(turn.laws, turn.chain)
    take_in(turn.laws, turn.chain, turn.rng)
    for sweep in range(output.k.size):
        one_sweep(turn, output, sweep)


@inlined
def one_sweep(turn: Turn, output: Output, sweep: int) -> None:
    model, laws, chain, work, rng = turn
    n, number = chain.allocation.size, work.first_sweep + sweep
    visits = min(model.rows, n)
    if number % (RECOUNT * n // visits) == 0:
        recount(chain)
    refit_all(laws, chain)
    reallocate(laws, chain, number * visits % n, visits, rng)
    for _ in range(1 + visits // ROWS_PER_REDRAW if model.boxes.size else 0):
        redraw_value(turn)
    for _ in range(JUMPS):
        birth_or_death(turn)
        eject_or_absorb(turn)
    for _ in range(model.splits):
        if rng.random() < 0.5:
            split(turn)
        else:
            merge(turn)
    # Drawn whether kept or not, so that the stream does not depend on the run's length.
    draw_parameters(turn)
    record(turn, output, sweep)
    draw_hyperparameters(laws, chain, work.parameters, rng)


@inlined
def refit_all(laws: Predictives, chain: Chain) -> None:
    """From the moments and the hyperparameters alone, so that no law need outlive a sweep."""
    for slot in range(chain.status[0].k + 1):
        refit(laws, chain.moments, slot)
    for slot in range(blank_slot(laws), blank_slot(laws) + 2):
        refit(laws, chain.moments, slot)


@inlined
def draw_weight(turn: Turn, slot: int) -> None:
    """Up to a factor that all share."""
    model, _, chain, work, rng = turn
    size = chain.moments[slot, 0, 0]
    if slot == BACKGROUND:
        size = chain.allocation.size
        for other in range(chain.status[0].k):
            size -= chain.moments[other, 0, 0]
    work.weights[slot] = max(rng.standard_gamma(model.concentration + size), 1e-80)


@inlined
def draw_parameters(turn: Turn) -> None:
    model, laws, chain, work, rng = turn
    if model.background:
        draw_weight(turn, BACKGROUND)
    for slot in range(chain.status[0].k):
        size = chain.moments[slot, 0, 0]
        draw_weight(turn, slot)
        draw(laws, slot, 0.0 if laws.prior_only else size, work.parameters[slot], rng)


@inlined
def record(turn: Turn, output: Output, sweep: int) -> None:
    """Write this sweep out."""
    _, _, chain, work, _ = turn
    status, place = chain.status[0], output.keep[sweep]
    output.k[sweep], output.h[sweep] = status.k, status.h
    if place < 0:
        return
    for i in range(chain.hyperparameters.size):
        output.status[place, i] = chain.hyperparameters[i]
    output.status[place, -2] = work.weights[BACKGROUND]
    for slot in range(status.k):
        kept = output.components[slot, place]
        kept[0], kept[1] = chain.moments[slot, 0, 0], work.weights[slot]
        for i in range(work.parameters.shape[1]):
            kept[2 + i] = work.parameters[slot, i]
