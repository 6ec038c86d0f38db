"""What a user may say about a data file."""

from collections.abc import Sequence
from dataclasses import dataclass

Names = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class Options:
    """Each field is the flag of ``microergodic fit`` with the same name."""

    coords: Names = None
    value: Names = None
    decimal: str | None = None
    date_format: str | None = None
    missing: Sequence[str | float] = ()
    sheet: str | None = None
    matrix: bool = False
    spacing: Sequence[float] = ()

    @property
    def names(self) -> list[str]:
        """The columns that are asked for by name, not by number."""
        asked = [*listed(self.coords), *listed(self.value)]
        return [name for name in asked if not name.isdigit()]


def listed(names: Names) -> list[str]:
    """Names from a list, or from text with commas between them."""
    if names is None:
        return []
    parts = str(names).split(",") if isinstance(names, str | int) else map(str, names)
    # In an ASCII locale, a command's arguments arrive with their other bytes escaped.
    mended = (part.encode(errors="surrogateescape").decode(errors="replace") for part in parts)
    return [part.strip() for part in mended if part.strip()]
