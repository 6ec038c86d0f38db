"""Laws of estimators: limit theorems, sandwich approximations and exact distributions."""

from .base import LAWS, ROLES, Law, NoLaw, Role, Verdict, verdicts
from .distributions import Distribution, Normal

__all__ = ["LAWS", "ROLES", "Distribution", "Law", "NoLaw", "Normal", "Role", "Verdict", "verdicts"]
