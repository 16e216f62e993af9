"""How many groups are in these measurements? Normal mixtures with an unknown number of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rjmix import datasets, plot, theory
    from rjmix._common import InputError, RjmixWarning, SamplerError, __version__
    from rjmix.api.auditing import audit
    from rjmix.api.batching import batch
    from rjmix.api.comparing import compare
    from rjmix.model.observations import Observations
    from rjmix.model.prior import Prior
    from rjmix.posterior.evidence import evidence
    from rjmix.posterior.fit import Fit
    from rjmix.posterior.running import fit
    from rjmix.posterior.storage import load
    from rjmix.readers.observations import read
    from rjmix.report.page import write_report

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
    "fit",
    "load",
    "plot",
    "read",
    "theory",
    "write_report",
]

# Names load on first use, so that `rjmix --help` pays for no compiler and no plotting.
_HOMES = {
    **dict.fromkeys(("InputError", "RjmixWarning", "SamplerError", "__version__"), "_common"),
    "Fit": "posterior.fit",
    "Observations": "model.observations",
    "Prior": "model.prior",
    "audit": "api.auditing",
    "batch": "api.batching",
    "compare": "api.comparing",
    "evidence": "posterior.evidence",
    "fit": "posterior.running",
    "load": "posterior.storage",
    "read": "readers.observations",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"rjmix.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"rjmix.{name}")
    raise AttributeError(f"module 'rjmix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
