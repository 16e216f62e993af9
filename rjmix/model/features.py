"""What a family may or may not support, and the error for what it does not."""

from enum import Enum

from rjmix.base import InputError

_LEAVE_OUT = "Leave that out, or fit one column with normal components."


class Feature(Enum):
    """Each has its name in a sentence, and the way out for those who cannot have it."""

    ERRORS = "errors (--errors)", _LEAVE_OUT
    ROUNDING = "stated rounding (--resolution)", _LEAVE_OUT
    INTERVALS = "intervals or limits (--lower and --upper)", _LEAVE_OUT
    TRUNCATION = "truncation (--truncation)", _LEAVE_OUT
    LOG = "a log scale (--log)", _LEAVE_OUT
    BACKGROUND = "a background (--background)", "It is for a table of several variables."
    CLASSIC = "the classic sampler (--sampler)", "Use the fast sampler."
    EVIDENCE = "the evidence (evidence and compare)", "Use the posterior of k from a fit."
    CUTOFFS = "cut-offs (--cutoffs)", "They are for one variable. Use the memberships, or classify."
    MODES = "modes", "They are counted in one variable only. Use posterior_peaks."
    PREDICTIVE = "the predictive plot", "It is for one variable. In several, use plot.pairs."

    def __init__(self, words: str, way_out: str) -> None:
        self.words, self.way_out = words, way_out

    def refusal(self, subject: str, way_out: str | None = None) -> InputError:
        return InputError(f"{subject} cannot be used with {self.words}. {way_out or self.way_out}")


# The results that need values on one axis, and a family with `score` and `tail`.
ON_ONE_AXIS = frozenset({Feature.CUTOFFS, Feature.MODES, Feature.PREDICTIVE})
