"""How many groups are in these measurements? Mixtures with an unknown number of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rjmix import datasets, families, plot, theory
    from rjmix.api.audit import audit
    from rjmix.api.batch.results import batch
    from rjmix.api.compare import compare
    from rjmix.api.evidence import evidence
    from rjmix.api.fit import Fit, fit, load
    from rjmix.api.report import write_report
    from rjmix.base import InputError, RjmixWarning, SamplerError, __version__
    from rjmix.model.observations import Observations
    from rjmix.model.prior import Prior
    from rjmix.readers.observations import read

__all__ = [
    "Fit",
    "InputError",
    "Observations",
    "Prior",
    "RjmixWarning",
    "SamplerError",
    "__version__",
    "audit",
    "batch",
    "compare",
    "datasets",
    "evidence",
    "families",
    "fit",
    "load",
    "plot",
    "read",
    "theory",
    "write_report",
]

# Names load on first use, so that `rjmix --help` pays for no compiler and no plotting.
_HOMES = {
    **dict.fromkeys(("InputError", "RjmixWarning", "SamplerError", "__version__"), "base"),
    "Fit": "api.fit",
    "Observations": "model.observations",
    "Prior": "model.prior",
    "audit": "api.audit",
    "batch": "api.batch.results",
    "compare": "api.compare",
    "evidence": "api.evidence",
    "fit": "api.fit",
    "load": "api.fit",
    "read": "readers.observations",
    "write_report": "api.report",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        with import_module("rjmix.base").collector_paused():
            return getattr(import_module(f"rjmix.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"rjmix.{name}")
    raise AttributeError(f"module 'rjmix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
