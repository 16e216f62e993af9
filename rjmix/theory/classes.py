"""Components in classes of alike ones: Nobile (2004), Theorem 3.2.

`classes` gives a label to each component in turn; components with one label are alike. A pattern
counts the nonempty components of each class, the classes in order of first appearance.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.theory.glossary import documented
from rjmix.theory.links import Concentration, checked_n, dirichlet_parameters, log_link
from rjmix.theory.special import log_sum

Pattern = tuple[int, ...]

_MOST_PATTERNS = 10**6


@dataclass(frozen=True)
class _Classes:
    """`index[t − 1]` is the paper's i(t) − 1, and `sizes[t − 1][m − 1]` its c(m, t)."""

    index: list[int]
    sizes: list[Pattern]

    @classmethod
    def of(cls, labels: Sequence[Hashable]) -> _Classes:
        order = list(dict.fromkeys(labels))
        if not order:
            raise InputError("classes must give a label to each component, and is empty.")
        index = [order.index(label) for label in labels]
        sizes = np.cumsum(np.equal.outer(index, range(len(order))), axis=0)
        return cls(index, [tuple(row) for row in sizes.tolist()])

    def fewest_components(self, pattern: Pattern) -> int:
        """s(h), Nobile (2004) eq. (14)."""
        return next(
            t
            for t, sizes in enumerate(self.sizes, start=1)
            if all(size >= used for size, used in zip(sizes, pattern, strict=True))
        )

    def placements(self, pattern: Pattern, t: int) -> int:
        """γ_h^t, the ways to fill the pattern with t the last nonempty, Nobile (2004) eq. (19)."""
        own, sizes = self.index[t - 1], self.sizes[t - 1]
        return math.prod(map(math.comb, sizes, pattern)) * pattern[own] // sizes[own]


@documented
def class_patterns(classes: Sequence[Hashable], n: int) -> list[Pattern]:
    """Every occupancy pattern that n observations can give: the union of Nobile's (13) over t.

    Returns
    -------
    list of tuple
        Each counts the nonempty components of each class.
    """
    n = checked_n(n)
    patterns: list[Pattern] = [()]
    for size in _Classes.of(classes).sizes[-1]:
        patterns = [(*p, used) for p in patterns for used in range(min(size, n - sum(p)) + 1)]
        if len(patterns) > _MOST_PATTERNS:
            raise InputError("These classes have over a million patterns. Use fewer classes.")
    return patterns[1:]


def _checked_pattern(pattern: Pattern, log_portion: float, classes: _Classes, n: int) -> Pattern:
    """The pattern with the trailing zeros that the paper drops."""
    sizes = classes.sizes[-1]
    padded = (*pattern, *[0] * (len(sizes) - len(pattern))) if isinstance(pattern, tuple) else ()
    fits = len(padded) == len(sizes) and all(
        used in range(size + 1) for used, size in zip(padded, sizes, strict=True)
    )
    if not (fits and 0 < sum(padded) <= n):
        raise InputError(f"{pattern!r} is no pattern of these classes. See class_patterns().")
    if not log_portion < math.inf:
        raise InputError(f"log f† of {pattern!r} must be finite or −inf, not {log_portion}.")
    return tuple(map(int, padded))


def _combine(
    log_f_dagger: Mapping[Pattern, float],
    labels: Sequence[Hashable],
    n: int,
    concentration: Concentration,
    *,
    cumulative: bool,
) -> FloatArray:
    """Eq. (22), or eq. (23), which differs only in summing γ over t as in (24)."""
    classes, kmax = _Classes.of(labels), len(labels)
    parameters = dirichlet_parameters(concentration, kmax)
    if len(set(zip(classes.index, parameters, strict=True))) > len(classes.sizes[-1]):
        raise InputError("Components of one class must have the same concentration.")
    links, terms = log_link(n, kmax=kmax, concentration=concentration), [np.full(kmax, -np.inf)]
    for given, log_portion in log_f_dagger.items():
        pattern = _checked_pattern(given, log_portion, classes, n)
        fewest = classes.fewest_components(pattern)
        ways = [classes.placements(pattern, t) for t in range(1, kmax + 1)]
        log_ways = np.array([math.log(count) if count else -math.inf for count in ways])
        log_copies = np.logaddexp.accumulate(log_ways) if cumulative else log_ways
        terms.append(links[:, fewest - 1] + log_copies - log_ways[fewest - 1] + log_portion)
    return log_sum(np.array(terms), axis=0)


@documented
def log_f_from_classes(
    log_f_dagger: Mapping[Pattern, float],
    classes: Sequence[Hashable],
    n: int,
    *,
    concentration: Concentration = 1.0,
) -> FloatArray:
    """log f_k from log f† of each pattern, Nobile (2004) eq. (23). Other patterns count as zero.

    Parameters
    ----------
    log_f_dagger
        Maps occupancy patterns to their log f†.
    concentration
        Of the Dirichlet prior on the weights: one for all components, or one for each.
    """
    return _combine(log_f_dagger, classes, n, concentration, cumulative=True)


@documented
def log_f_star_from_classes(
    log_f_dagger: Mapping[Pattern, float],
    classes: Sequence[Hashable],
    n: int,
    *,
    concentration: Concentration = 1.0,
) -> FloatArray:
    """log f* from log f† of each pattern, Nobile (2004) eq. (22): the last term of (25).

    Parameters
    ----------
    log_f_dagger
        Maps occupancy patterns to their log f†.
    concentration
        Of the Dirichlet prior on the weights: one for all components, or one for each.
    """
    return _combine(log_f_dagger, classes, n, concentration, cumulative=False)
