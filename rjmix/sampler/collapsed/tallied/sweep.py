"""A sweep over a table of frequencies: draw the components, jump, and allocate afresh."""

from rjmix.sampler.collapsed import slots
from rjmix.sampler.collapsed.birth_death import birth_or_death
from rjmix.sampler.collapsed.state import MEAN, Turn
from rjmix.sampler.collapsed.sweep import JUMPS, draw_parameters, record, refit_all
from rjmix.sampler.collapsed.tallied import split_merge
from rjmix.sampler.collapsed.tallied.split_merge import Tally, prepare, start_trial, weigh_count
from rjmix.sampler.driving.engine import Output
from rjmix.sampler.jit import kernel

SPLITS = 12  # tries of a split or merge in a sweep


def tallied_sweeps(turn: Turn, output: Output, tally: Tally) -> None:
    """Fill `output` with a stretch of sweeps."""
    _, laws, chain, work, _ = turn
    status = chain.status[0]
    for sweep in range(output.k.size):
        refit_all(laws, chain)
        for _ in range(JUMPS):
            birth_or_death(turn)
        draw_parameters(turn)
        total = 0.0
        for slot in range(status.k):
            total += work.weights[slot]
        for slot in range(status.k):
            work.weights[slot] /= total
            slots.clear(chain.moments, slot)
        start_trial(turn, tally)
        likelihood = split_merge.log_likelihood(turn, tally, status.k)
        for _ in range(SPLITS):
            likelihood = split_merge.jump(turn, tally, likelihood)
        _allocate(turn, tally)
        record(turn, output, sweep)


@kernel
def _allocate(turn: Turn, tally: Tally) -> None:
    """Share each frequency among the components, which hold nothing yet, by a multinomial draw."""
    _, laws, chain, _, rng = turn
    status, moments, chance = chain.status[0], chain.moments, laws.chance
    start_trial(turn, tally)
    prepare(turn, tally, status.k)
    for row in range(tally.frequencies.size):
        weigh_count(turn, tally, row, status.k)
        for slot in range(1, status.k):
            chance[slot] += chance[slot - 1]
        left = int(tally.frequencies[row])
        for slot in range(status.k - 1, -1, -1):
            if left == 0:
                break
            passed = rng.binomial(left, chance[slot - 1] / chance[slot]) if slot else 0
            moments[slot, 0, 0] += left - passed
            moments[slot, MEAN, 0] += (left - passed) * chain.values[row, 0]
            left = passed
    status.h = 0
    for slot in range(status.k):
        status.h += moments[slot, 0, 0] > 0
        moments[slot, MEAN, 0] /= max(moments[slot, 0, 0], 1.0)
