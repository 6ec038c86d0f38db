"""Named byte strings in a folder or an S3 bucket: all that a store asks of its medium."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Protocol
from urllib.parse import urlsplit
from urllib.request import url2pathname

from .errors import StoreFailure, StoreRefusal

if TYPE_CHECKING:
    from obstore.store import S3Store

PARTIAL = ".partial"
SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")


class Objects(Protocol):
    """A flat map from keys such as ``a/b/c`` to bytes. It pickles as its address alone."""

    @property
    def url(self) -> str:
        """The absolute path or URL."""

    def get(self, key: str) -> bytes | None:
        """The object, or None if there is none."""

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        """Replace the object whole. A durable one also outlasts a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write the object unless it exists, and say whether this call did."""

    def delete(self, key: str) -> None:
        """Remove the object if it exists."""

    def sizes(self, prefix: str = "") -> Iterator[tuple[str, int]]:
        """The key and length of every object in the folder `prefix`."""


def connect(store: str | os.PathLike[str]) -> Objects:
    """Pick the medium from a path or URL. Nothing is read or written yet."""
    text = os.fspath(store)
    if not re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", text):
        return Folder(Path(text).expanduser().resolve())
    scheme, _, rest = text.partition("://")
    if scheme == "file":
        return Folder(Path(url2pathname(urlsplit(text).path)).resolve())
    if scheme != "s3":
        raise StoreRefusal(f"a store is a path or s3://BUCKET/PREFIX, not {scheme}://…")
    if re.search(r"[@?]", rest) or ":" in rest.partition("/")[0]:
        raise StoreRefusal(
            "a store's URL takes no credentials, port or options. Write s3://BUCKET/PREFIX, and "
            "set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL in the environment"
        )
    return Bucket(text.rstrip("/"))


@contextmanager
def _explained(url: str, doing: str) -> Iterator[None]:
    """Report a medium's error in one line. Servers may echo credentials, so blank those out."""
    try:
        yield
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n\nDebug source")[0]
        for secret in filter(None, map(os.environ.get, SECRETS)):
            cause = cause.replace(secret, "***")
        raise StoreFailure(f"can't {doing} {url}: {' '.join(cause.split())}") from None


@dataclass(frozen=True)
class Folder:
    """Files under a directory, each written beside its place and then renamed into it."""

    root: Path

    @property
    def url(self) -> str:
        return str(self.root)

    def get(self, key: str) -> bytes | None:
        with _explained(self.url, "read"), suppress(FileNotFoundError, NotADirectoryError):
            return (self.root / key).read_bytes()
        return None

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        path = self.root / key
        draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
        with _explained(self.url, "write to"):
            try:
                _write(draft, data, durable)
                draft.replace(path)
            except BaseException:
                draft.unlink(missing_ok=True)
                raise

    def create(self, key: str, data: bytes) -> bool:
        with _explained(self.url, "write to"):
            (self.root / key).parent.mkdir(parents=True, exist_ok=True)
            try:
                (self.root / key).touch(exist_ok=False)
            except FileExistsError:
                return False
        try:
            self.put(key, data)
        except BaseException:
            self.delete(key)
            raise
        return True

    def delete(self, key: str) -> None:
        with _explained(self.url, "write to"):
            (self.root / key).unlink(missing_ok=True)

    def sizes(self, prefix: str = "") -> Iterator[tuple[str, int]]:
        if not prefix and self.root.is_file():
            yield self.root.name, self.root.stat().st_size
        folders = [prefix]
        while folders:
            folder = folders.pop()
            entries = []
            with _explained(self.url, "read"), suppress(FileNotFoundError, NotADirectoryError):
                entries = list(os.scandir(self.root / folder))
            for entry in entries:
                key = f"{folder}/{entry.name}" if folder else entry.name
                with suppress(FileNotFoundError):  # A worker has just renamed its draft.
                    if entry.is_dir():
                        folders.append(key)
                    else:
                        yield key, entry.stat().st_size


def _write(path: Path, data: bytes, durable: bool) -> None:
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        if durable:
            file.flush()
            os.fsync(file.fileno())


@dataclass(frozen=True)
class Bucket:
    """Objects under an S3 prefix. Each process takes its credentials from its own environment."""

    url: str

    @property
    def client(self) -> "S3Store":
        environment = {key: value for key, value in os.environ.items() if key.startswith("AWS_")}
        return _client(self.url, frozenset(environment.items()))

    def get(self, key: str) -> bytes | None:
        client = self.client
        with _explained(self.url, "read"), suppress(FileNotFoundError):
            return bytes(client.get(key).bytes())
        return None

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        with _explained(self.url, "write to"):
            self.client.put(key, data, use_multipart=False)

    def create(self, key: str, data: bytes) -> bool:
        from obstore.exceptions import AlreadyExistsError

        with _explained(self.url, "write to"), suppress(AlreadyExistsError):
            self.client.put(key, data, mode="create")
            return True
        return False

    def delete(self, key: str) -> None:
        with _explained(self.url, "write to"), suppress(FileNotFoundError):
            self.client.delete(key)

    def sizes(self, prefix: str = "") -> Iterator[tuple[str, int]]:
        with _explained(self.url, "read"):
            for page in self.client.list(prefix or None, chunk_size=1000):
                yield from ((item["path"], item["size"]) for item in page)


@cache
def _client(url: str, variables: frozenset[tuple[str, str]]) -> "S3Store":
    """One connection pool a process, made anew if the AWS variables change."""
    from obstore.store import S3Store

    environment = dict(variables)
    sources = ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY", "AWS_CONTAINER_", "AWS_SKIP_SIGNATURE")
    if environment.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true" and not any(
        name.startswith(sources) for name in environment
    ):
        # obstore doesn't read this variable, and would ask the metadata service all the same.
        raise StoreRefusal(
            f"there are no credentials for {url}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        )
    endpoint = environment.get("AWS_ENDPOINT_URL", environment.get("AWS_ENDPOINT", ""))
    with _explained(url, "reach"):
        if endpoint.startswith("http://"):
            return S3Store.from_url(url, client_options={"allow_http": True})
        return S3Store.from_url(url)
