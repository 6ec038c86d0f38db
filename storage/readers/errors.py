"""The readers' one error."""


class ReadError(ValueError):
    """Data that can't be read as they stand. The message names the cause and the remedy."""
