"""The plots that suit a run's space."""

from rjmix.model.data.kinds import Vectors
from rjmix.model.spaces import CountSpace
from rjmix.report.plots.axis import CountAxis, ValueAxis
from rjmix.report.plots.line import LinePlots
from rjmix.report.plots.pairs import PairPlots
from rjmix.runs.run import Run


def plots_of(run: Run, level: float = 0.95) -> LinePlots | PairPlots:
    if isinstance(data := run.model.sample.data, Vectors):
        return PairPlots(run, data)
    axis = CountAxis if isinstance(run.model.space, CountSpace) else ValueAxis
    return LinePlots(run, axis(run), level)
