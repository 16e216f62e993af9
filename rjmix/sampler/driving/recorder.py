"""Record a run: k and h at every sweep, and the parameters at fewer as the run grows."""

import time
from dataclasses import fields

import numpy as np

from rjmix.sampler.driving.engine import Arrays, Engine, Walker
from rjmix.sampler.record import Draws, Record, Settings

MOST_DRAWS = 1000  # for each chain


class Recorder:
    """Takes each stretch's output, and makes a `Record` of all that came before a sweep."""

    def __init__(
        self, engine: Engine, settings: Settings, sweeps: int, resume: Record | None
    ) -> None:
        self.engine, self.settings, self.resume = engine, settings, resume
        self.k, self.h = np.empty((2, settings.chains, sweeps), np.int16)
        self.first, self.final = 0, kept_sweeps(0, sweeps)
        if resume is not None:
            self.first = resume.k.shape[1]
            self.k[:, : self.first], self.h[:, : self.first] = resume.k, resume.h
        # For each chain and stretch: the sweeps that were kept, and their output.
        self.kept = [[(self.final[:0], engine.new_output(0))] for _ in range(settings.chains)]
        self.began = time.perf_counter()

    def advance(self, chain: int, walker: Walker, start: int, stop: int) -> None:
        if start < 0:
            self.engine.advance(walker, start, self.engine.new_output(stop - start))
            return
        if start == 0:  # acceptance rates leave burn-in out
            walker.chain.tried[:] = walker.chain.accepted[:] = 0
        keep = kept_sweeps(start, stop)
        output = self.engine.new_output(stop - start, keep - start)
        output = output._replace(k=self.k[chain, start:stop], h=self.h[chain, start:stop])
        self.engine.advance(walker, start, output)
        self.engine.prepare(output, np.isin(keep, self.final))
        if keep.size:
            self.kept[chain].append((keep, output))

    def record(self, sweeps: int, walkers: list[Walker]) -> Record:
        seconds = time.perf_counter() - self.began + (self.resume.seconds if self.resume else 0.0)
        draws = self._draws(kept_sweeps(0, sweeps))
        tried = np.sum([walker.chain.tried for walker in walkers], axis=0)
        accepted = np.sum([walker.chain.accepted for walker in walkers], axis=0)
        rates = zip(self.engine.moves, accepted.tolist(), tried.tolist(), strict=True)
        return Record(
            settings=self.settings,
            k=np.ascontiguousarray(self.k[:, :sweeps]),
            h=np.ascontiguousarray(self.h[:, :sweeps]),
            draws=draws,
            state=self.engine.to_state(walkers),
            acceptance={move: some / all_ for move, some, all_ in rates if all_},
            seconds=seconds,
            cells=self.engine.problem.cells,
            notes=self.engine.notes(draws),
        )

    def _draws(self, sweep: np.ndarray) -> Draws:
        """At these sweeps. Some chains may have gone beyond them."""
        k, h, family = self.k[:, sweep], self.h[:, sweep], self.engine.family
        arrays = self._new_arrays(sweep[sweep >= self.first], k.max())
        if self.resume is not None:
            earlier, wanted = self.resume.draws.arrays(), np.isin(self.resume.draws.sweep, sweep)
            for name in ("weight", *(field.name for field in fields(family))):
                earlier[name] = _with_width(earlier[name], k.max())
            for name, new in arrays.items():
                arrays[name] = np.concatenate([earlier[name][:, wanted], new], axis=1)
        return Draws.from_arrays(family, sweep, arrays | {"k": k, "h": h})

    def _new_arrays(self, sweep: np.ndarray, width: int) -> Arrays:
        stretches = [stretch for chain in self.kept for stretch in chain]
        parts = [output.kept(np.isin(keep, sweep), width) for keep, output in stretches]
        k, (status, components) = self.k[:, sweep], map(np.concatenate, zip(*parts, strict=True))
        drawn = self.engine.drawn(k.ravel(), status, components)
        return {name: flat.reshape(k.shape + flat.shape[1:]) for name, flat in drawn.items()}


def kept_sweeps(start: int, stop: int) -> np.ndarray:
    """The sweeps from `start` on whose parameters a run of `stop` sweeps keeps.

    The stride is a power of two, so a longer run keeps a subset of what a shorter one does.
    """
    stride = 1
    while stop // stride > MOST_DRAWS:
        stride *= 2
    return np.arange(start + stride - 1 - start % stride, stop, stride)


def _with_width(array: np.ndarray, width: int) -> np.ndarray:
    """The array with its axis of components cut, or filled with NaN, to this length."""
    if array.shape[2] >= width:
        return array[:, :, :width]
    room = np.full((*array.shape[:2], width - array.shape[2], *array.shape[3:]), np.nan)
    return np.concatenate([array, room], axis=2)
