"""Estimators. Each module registers its own."""

from .base import ESTIMATORS, Estimator

__all__ = ["ESTIMATORS", "Estimator"]
