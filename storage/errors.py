"""The ways in which a store says no."""


class StoreRefusal(ValueError):
    """The request can't be met as it stands, and nothing was changed."""


class IncompleteStore(RuntimeError):
    """The store is unfinished or damaged, so it can't stand as a result."""


class StoreFailure(OSError):
    """Reading or writing went wrong: a full disk, a lost connection, a lost lock."""
