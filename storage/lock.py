"""One driver a store, by a lease that works alike on a disk, a shared file system and S3.

The holder rewrites a pulse beside its lock every few seconds. A lock whose process is gone from
this machine is taken over at once; one from another machine, after its pulse has been seen to stand
still for a whole lease. No clocks are compared. Locks are numbered, and a takeover creates the next
number, which only one of several contenders can do.
"""

import getpass
import json
import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil

from .errors import StoreFailure, StoreRefusal
from .manifest import LOCKS
from .objects import Objects

BEAT_SECONDS = 2.0
LEASE_SECONDS = 30.0
PULSE = f"{LOCKS}/pulse"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lease:
    """Proof of holding a store. Workers check it, so a dead driver's workers write nothing."""

    objects: Objects
    key: str
    token: str

    def held(self) -> bool:
        return _read(self.objects, self.key).get("token") == self.token


@contextmanager
def locked(objects: Objects) -> Iterator[Lease]:
    """Hold the store, or refuse and say who does."""
    holder = _this_process()
    lease = Lease(objects, _acquire(objects, holder), holder["token"])
    stop = threading.Event()
    heart = threading.Thread(target=_beat, args=(lease, stop), daemon=True)
    heart.start()
    try:
        yield lease
    finally:
        stop.set()
        heart.join()
        with suppress(StoreFailure):
            if lease.held():
                objects.delete(lease.key)
                objects.delete(PULSE)


def current_holder(objects: Objects) -> str | None:
    """Who has the lock, unless nobody does or their process is known to be gone."""
    keys = _locks(objects)
    holder = _read(objects, keys[-1]) if keys else {}
    return _describe(holder) if holder and _alive(holder) is not False else None


def _acquire(objects: Objects, holder: dict[str, Any]) -> str:
    while True:
        stale = _locks(objects)
        if stale:
            _refuse_if_live(objects, stale[-1])
        key = f"{LOCKS}/{_number(stale[-1]) + 1 if stale else 0}"
        if not objects.create(key, json.dumps(holder).encode()):
            continue
        if set(_locks(objects)) - {key, *stale}:  # Another driver came while this one waited.
            objects.delete(key)
            continue
        for old in stale:
            objects.delete(old)
        return key


def _refuse_if_live(objects: Objects, key: str) -> None:
    began = time.monotonic()
    # A lock is empty for an instant after it is created, or for good if its maker was killed then.
    while not (holder := _read(objects, key)):
        if objects.get(key) is None or time.monotonic() - began > BEAT_SECONDS:
            return
        time.sleep(BEAT_SECONDS / 10)
    alive = _alive(holder)
    if alive or (alive is None and _has_pulse(objects, key, holder)):
        raise StoreRefusal(
            f"{objects.url} is locked: it is being written by {_describe(holder)}. Wait for that "
            "run to end or stop it, or set another store.url"
        )


def _has_pulse(objects: Objects, key: str, holder: dict[str, Any]) -> bool:
    pulse, began, announced = objects.get(PULSE), time.monotonic(), False
    while (waited := time.monotonic() - began) < LEASE_SECONDS:
        if waited > 2 * BEAT_SECONDS and not announced:
            log.warning("Waiting up to %.0f s for a sign of %s", LEASE_SECONDS, _describe(holder))
            announced = True
        time.sleep(BEAT_SECONDS / 10)
        changed = objects.get(PULSE) != pulse
        if _read(objects, key) != holder:
            return False
        if changed:
            return True
    return False


def _beat(lease: Lease, stop: threading.Event) -> None:
    while not stop.wait(BEAT_SECONDS):
        with suppress(StoreFailure):  # The run's own writes report a full disk.
            if not lease.held():
                return
            if _locks(lease.objects)[-1:] != [lease.key]:
                lease.objects.delete(lease.key)
                return
            lease.objects.put(PULSE, uuid.uuid4().hex.encode())


def _locks(objects: Objects) -> list[str]:
    keys = (key for key, _ in objects.sizes(LOCKS) if key.rpartition("/")[2].isdigit())
    return sorted(keys, key=_number)


def _number(key: str) -> int:
    return int(key.rpartition("/")[2])


def _read(objects: Objects, key: str) -> dict[str, Any]:
    try:
        return dict(json.loads(objects.get(key) or b"{}"))
    except (ValueError, TypeError):
        return {}


def _this_process() -> dict[str, Any]:
    try:
        user = getpass.getuser()
    except (KeyError, OSError, ImportError):  # A container's user may have no name.
        user = "an unnamed user"
    return {
        "token": uuid.uuid4().hex,
        "user": user,
        "host": socket.gethostname(),
        "machine": _machine(),
        "pid": os.getpid(),
        "born": psutil.Process().create_time(),
        "since": datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
    }


def _machine() -> str:
    """A name for the set of processes that this one can see. Containers may share a host name."""
    with suppress(OSError):  # Linux alone has these files.
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def _alive(holder: dict[str, Any]) -> bool | None:
    """Whether the holder is running, or None if that can't be seen from here."""
    if holder.get("machine") != _machine():
        return None
    try:
        process = psutil.Process(holder["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # Another birth time means that the number was reused, or else that the clock was set.
        return True if abs(process.create_time() - holder["born"]) < 1 else None
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None


def _describe(holder: dict[str, Any]) -> str:
    user, pid, host, since = (holder.get(key) for key in ("user", "pid", "host", "since"))
    return f"{user}, process {pid} on {host}, since {since}"
