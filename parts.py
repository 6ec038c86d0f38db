"""What the author of a model, design, estimator or law needs. docs/plugins.md shows each in use."""

from .pipeline.cell import Cell
from .pipeline.designs import Design
from .pipeline.errors import SettingError
from .pipeline.estimators import Estimator
from .pipeline.estimators.likelihood import Likelihood
from .pipeline.fits import Fits, Status
from .pipeline.laws import Distribution, Law, NoLaw, Normal, Verdict
from .pipeline.likelihood.terms import Terms
from .pipeline.models import Isotropic, Model
from .pipeline.sites import Sample, Sites

__all__ = [
    "Cell",
    "Design",
    "Distribution",
    "Estimator",
    "Fits",
    "Isotropic",
    "Law",
    "Likelihood",
    "Model",
    "NoLaw",
    "Normal",
    "Sample",
    "SettingError",
    "Sites",
    "Status",
    "Terms",
    "Verdict",
]
