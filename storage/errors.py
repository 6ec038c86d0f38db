"""The ways in which a store says no."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")


class StoreRefusal(ValueError):
    """The request can't be met as it stands, and nothing was changed."""


class IncompleteStore(RuntimeError):
    """The store is unfinished or damaged, so it can't stand as a result."""


class StoreFailure(OSError):
    """Reading or writing went wrong: a full disk, a lost connection, a lost lock."""


@contextmanager
def explained(url: str, doing: str) -> Iterator[None]:
    """Report a medium's error in one line. Servers may echo credentials, so blank those out."""
    try:
        yield
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n\nDebug source")[0]
        for secret in filter(None, map(os.environ.get, SECRETS)):
            cause = cause.replace(secret, "***")
        raise StoreFailure(f"can't {doing} {url}: {' '.join(redacted(cause).split())}") from None


def redacted(text: str) -> str:
    """The text without the parts of its URLs that may hold credentials."""
    return re.sub(r"(://[^\s?]*\?)\S+", r"\1***", re.sub(r"://\S*@", "://***@", text))
