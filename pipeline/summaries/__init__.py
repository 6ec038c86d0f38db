"""Summaries of a cell's fits, each with its Monte Carlo error."""

from .rates import rates
from .summarise import summarise
from .variables import RATE_VARIABLES, VARIABLES, Variable, coordinates

__all__ = ["RATE_VARIABLES", "VARIABLES", "Variable", "coordinates", "rates", "summarise"]
