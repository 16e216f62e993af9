"""Observations of one variable as cells, and the likelihood of components at them."""

from rjmix.sampler.components.cells.layout import NO_WINDOW, OPEN, Cells, cost, pack
from rjmix.sampler.components.cells.likelihood import Scratch, make_scratch
