"""The store's own copies of the locations that `file` designs read, for when the files are gone."""

import io

import numpy as np
from numpy.typing import NDArray

from .errors import StoreRefusal
from .ledger import checksum
from .objects import Objects


def pack(points: NDArray[np.float64]) -> tuple[str, bytes]:
    """The key and bytes of a copy. The key is the checksum, so a copy vouches for itself."""
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(points, "<f8"), allow_pickle=False)
    return _key(file.getvalue()), file.getvalue()


def unpack(objects: Objects, key: str) -> NDArray[np.float64]:
    """The points in a copy."""
    data = objects.get(key)
    if data is None or _key(data) != key:
        raise StoreRefusal(
            f"{objects.url} has lost its copy of the design's locations, {key}. "
            "`microergodic run` with the original file restores it"
        )
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False), np.float64)


def _key(data: bytes) -> str:
    return f"ledger/inputs/{checksum(data).partition(':')[2]}.npy"
