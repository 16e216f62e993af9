"""How often a walk tries each move."""

from collections import Counter

import numpy as np

from rjmix.sampler.cells import NO_WINDOW
from rjmix.sampler.fast.walk import MOVES
from rjmix.sampler.problem import Problem
from rjmix.sampler.state import COMPONENT

MENU = {"split": 34, "birth": 8, "refit": 2, "shift": 3, "rescale": 1}
MORE_ONE_AT_A_TIME = {"birth": 3, "refit": 13}  # a refit of general components moves only one
MORE_WITHOUT_REFITS = {"birth": 3, "shift": 22}
# Errors or intervals this wide, as a share of the bulk of the data, can hide every component's sd.
BLURRED, MORE_WHEN_BLURRED = 0.02, {"rescale": 7}
MORE_WHEN_SKEWED, MORE_WHEN_TRUNCATED = {"bend": 20, "shift": 6}, {"slide": 11, "shift": 10}


def make_menu(problem: Problem, *, refits: bool) -> np.ndarray:
    """A cycle of the moves, in which the turns of each are evenly spread."""
    data = problem.data
    blurred = data.variance + (data.upper - data.lower) ** 2 / 12 > (BLURRED * problem.bulk) ** 2
    menu = Counter(MENU)
    menu.update(MORE_WHEN_BLURRED if data.counts @ blurred > data.counts.sum() / 2 else {})
    menu.update(MORE_WHEN_SKEWED if problem.model.skewed else {})
    menu.update(MORE_WHEN_TRUNCATED if data.window != NO_WINDOW else {})
    if not refits:
        menu.update(MORE_WITHOUT_REFITS, shift=menu.pop("refit", 0))
    elif problem.component != COMPONENT:
        menu.update(MORE_ONE_AT_A_TIME)
    turns = [((turn + 0.5) / menu[move], move) for move in menu for turn in range(menu[move])]
    return np.array([MOVES.index(move) for _, move in sorted(turns)])
