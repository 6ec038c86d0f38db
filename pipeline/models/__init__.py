"""Covariance models. Each module registers its own."""

from .base import MODELS, LocalBehaviour, Model, Stationary
from .isotropic import Isotropic

__all__ = ["MODELS", "Isotropic", "LocalBehaviour", "Model", "Stationary"]
