"""Where the process is observed. Each module registers its own designs."""

from .base import DESIGNS, Design

__all__ = ["DESIGNS", "Design"]
