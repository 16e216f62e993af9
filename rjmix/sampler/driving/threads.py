"""Advance chains on threads in short stretches, so that a run can stop at any moment.

All chains share the stretches' boundaries, and each stretch works on a copy of its walker. So the
last boundary that every chain has passed is always a whole, consistent run.
"""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from copy import deepcopy

from rjmix.base import THREAD_NAME
from rjmix.sampler.driving.engine import Walker

STRETCH_SECONDS = 0.1
LEAD = 20  # stretches by which one chain may outrun the slowest

Advance = Callable[[int, Walker, int, int], None]  # chain, walker, from sweep, up to sweep


class ChainPool:
    """`reached` is the sweep that all chains have made, and their walkers there."""

    def __init__(self, start: int, walkers: list[Walker], target: int, advance: Advance) -> None:
        self.reached, self.target, self.advance = (start, walkers), target, advance
        self._boundaries: list[int] = []
        self._ahead: list[list[Walker]] = [[] for _ in walkers]  # each chain's, at the boundaries
        self._length = 1

    def run(self, cores: int, deadline: float, watch: Callable[[int], None]) -> None:
        """Go on to the target, or until the deadline once past sweep 0."""
        running: dict[Future[tuple[Walker, float]], int] = {}
        pool = ThreadPoolExecutor(cores, thread_name_prefix=THREAD_NAME)
        try:
            while self.reached[0] < self.target:
                while len(running) < cores and (chain := self._next(running)) is not None:
                    running[pool.submit(self._stretch, chain, *self._span(chain))] = chain
                for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    self._finish(running.pop(future), *future.result())
                last = self._boundaries[-1] if self._boundaries else self.reached[0]
                if time.perf_counter() > deadline and last > 0:
                    self.target = last
                watch(self.reached[0])
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _next(self, running: dict[Future[tuple[Walker, float]], int]) -> int | None:
        """The idle chain that is furthest behind, if it has anywhere to go."""
        idle = set(range(len(self._ahead))) - set(running.values())
        chain = min(idle, key=lambda index: len(self._ahead[index]), default=None)
        if chain is None or len(self._ahead[chain]) >= LEAD:
            return None
        return chain if self._position(chain) < self.target else None

    def _position(self, chain: int) -> int:
        made = len(self._ahead[chain])
        return self._boundaries[made - 1] if made else self.reached[0]

    def _span(self, chain: int) -> tuple[Walker, int, int]:
        start, made = self._position(chain), len(self._ahead[chain])
        if made == len(self._boundaries):
            self._boundaries.append(min(start + self._length, 0 if start < 0 else self.target))
        walker = self._ahead[chain][-1] if made else self.reached[1][chain]
        return walker, start, self._boundaries[made]

    def _stretch(self, chain: int, walker: Walker, start: int, stop: int) -> tuple[Walker, float]:
        began, walker = time.perf_counter(), deepcopy(walker)
        self.advance(chain, walker, start, stop)
        return walker, (stop - start) / max(time.perf_counter() - began, 1e-6)

    def _finish(self, chain: int, walker: Walker, rate: float) -> None:
        self._length = max(1, min(int(rate * STRETCH_SECONDS), 16 * self._length))
        self._ahead[chain].append(walker)
        if all(self._ahead):
            self.reached = self._boundaries.pop(0), [walkers.pop(0) for walkers in self._ahead]
