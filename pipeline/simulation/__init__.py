"""Exact samplers. Each module registers its own, and the first that is exact is used."""

from .base import SAMPLERS, NotExact, Process, Sampler, candidates

__all__ = ["SAMPLERS", "NotExact", "Process", "Sampler", "candidates"]
