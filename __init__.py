"""How estimators of a Gaussian process's covariance behave at your n.

The names in ``__all__`` are the public ones. Each is imported when first used, so that
``microergodic --help`` and Dask's workers start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .workflows.fitting.calling import fit as fit
    from .workflows.results import open_results as open_results
    from .workflows.results import replay as replay
    from .workflows.running import run as run

__version__ = "0.1.0"

_HOMES = {
    "fit": ".workflows.fitting.calling",
    "open_results": ".workflows.results",
    "replay": ".workflows.results",
    "run": ".workflows.running",
}

__all__ = ["fit", "open_results", "replay", "run"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
