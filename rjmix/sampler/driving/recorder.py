"""Record a run: k and h at every sweep, and the parameters at fewer as the run grows."""

import time

import numpy as np

from rjmix.sampler.driving.engine import Engine, Output, Walker
from rjmix.sampler.record import Draws, Record, Settings

MOST_DRAWS = 1000  # for each chain


class Recorder:
    """Takes each stretch's output, and makes a `Record` of all that came before a sweep."""

    def __init__(
        self, engine: Engine, settings: Settings, sweeps: int, resume: Record | None
    ) -> None:
        self.engine, self.settings, self.resume = engine, settings, resume
        self.k, self.h = np.empty((2, settings.chains, sweeps), np.int16)
        self.kept: list[list[tuple[np.ndarray, Output]]] = [[] for _ in range(settings.chains)]
        if resume is not None:
            self.k[:, : resume.k.shape[1]], self.h[:, : resume.k.shape[1]] = resume.k, resume.h
        self.began = time.perf_counter()

    def advance(self, chain: int, walker: Walker, start: int, stop: int) -> None:
        keep = kept_sweeps(start, stop) if start >= 0 else np.empty(0, np.int64)
        output = self.engine.new_output(stop - start, keep - start)
        if start >= 0:
            output = output._replace(k=self.k[chain, start:stop], h=self.h[chain, start:stop])
        if start == 0:  # acceptance rates leave burn-in out
            walker.chain.tried[:] = walker.chain.accepted[:] = 0
        self.engine.advance(walker, start, output)
        if keep.size:
            self.kept[chain].append((keep, output))

    def record(self, sweeps: int, walkers: list[Walker]) -> Record:
        seconds = time.perf_counter() - self.began + (self.resume.seconds if self.resume else 0.0)
        earlier = [self.resume.draws] if self.resume else []
        draws = _join_draws(earlier + self._new_draws(sweeps), sweeps)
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
            cells=self.engine.cells,
            notes=self.engine.notes(draws),
        )

    def _new_draws(self, sweeps: int) -> list[Draws]:
        final, parts = kept_sweeps(0, sweeps), []
        for stretch in zip(*self.kept, strict=False):  # some chains may be ahead of `sweeps`
            wanted = np.isin(stretch[0][0], final)
            outputs = [output for _, output in stretch]
            parts.append(self.engine.as_draws(stretch[0][0][wanted], outputs, wanted))
        return parts


def kept_sweeps(start: int, stop: int) -> np.ndarray:
    """The sweeps from `start` on whose parameters a run of `stop` sweeps keeps.

    The stride is a power of two, so a longer run keeps a subset of what a shorter one does.
    """
    stride = 1
    while stop // stride > MOST_DRAWS:
        stride *= 2
    return np.arange(start + stride - 1 - start % stride, stop, stride)


def _join_draws(parts: list[Draws], sweeps: int) -> Draws:
    """Those of these draws that a run of this many sweeps keeps."""
    sweep = np.concatenate([part.sweep for part in parts])
    kept = np.isin(sweep, kept_sweeps(0, sweeps))
    width = int(np.concatenate([part.k for part in parts], axis=1)[:, kept].max())

    def joined(name: str) -> np.ndarray:
        arrays = [part.arrays()[name] for part in parts]
        if name == "weight" or name in vars(parts[0].components):
            arrays = [_with_width(array, width) for array in arrays]
        return np.concatenate(arrays, axis=1)[:, kept]

    arrays = {name: joined(name) for name in parts[0].arrays()}
    return Draws.from_arrays(type(parts[0].components), sweep[kept], arrays)


def _with_width(array: np.ndarray, width: int) -> np.ndarray:
    """The array with its axis of components cut, or filled with NaN, to this length."""
    if array.shape[2] >= width:
        return array[:, :, :width]
    room = np.full((*array.shape[:2], width - array.shape[2], *array.shape[3:]), np.nan)
    return np.concatenate([array, room], axis=2)
