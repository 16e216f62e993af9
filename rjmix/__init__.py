"""How many groups are in these measurements? Mixtures with an unknown number of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `as` marks a name as public
    from rjmix import datasets as datasets, families as families, plot as plot, theory as theory
    from rjmix.api.audit import audit as audit
    from rjmix.api.batch.results import batch as batch
    from rjmix.api.cluster import cluster as cluster
    from rjmix.api.compare import compare as compare
    from rjmix.api.evidence import evidence as evidence
    from rjmix.api.fit import Fit as Fit, fit as fit, load as load
    from rjmix.api.report import write_report as write_report
    from rjmix.base import InputError as InputError, RjmixWarning as RjmixWarning
    from rjmix.base import SamplerError as SamplerError, __version__ as __version__
    from rjmix.model.data.observations import Observations as Observations
    from rjmix.model.prior import Prior as Prior
    from rjmix.readers.observations import read as read

# Names load on first use, so that `rjmix --help` pays for no compiler and no plotting.
_MODULES = ("datasets", "families", "plot", "theory")
_HOMES = {
    **dict.fromkeys(("InputError", "RjmixWarning", "SamplerError", "__version__"), "base"),
    **dict.fromkeys(("Fit", "fit", "load"), "api.fit"),
    "Observations": "model.data.observations",
    "Prior": "model.prior",
    "audit": "api.audit",
    "batch": "api.batch.results",
    "cluster": "api.cluster",
    "compare": "api.compare",
    "evidence": "api.evidence",
    "read": "readers.observations",
    "write_report": "api.report",
}
if not TYPE_CHECKING:  # a type checker cannot work this out, and goes by the imports
    __all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        with import_module("rjmix.base").collector_paused():
            return getattr(import_module(f"rjmix.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"rjmix.{name}")
    raise AttributeError(f"module 'rjmix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_MODULES]
