import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from microergodic.storage import lock
from microergodic.storage.errors import StoreRefusal
from microergodic.storage.folder import Folder

from processes import wait_until


@pytest.fixture
def objects(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.5)
    return Folder(tmp_path)


def test_a_second_holder_is_refused_and_told_who_has_it(objects):
    with lock.locked(objects):
        with pytest.raises(StoreRefusal, match=f"process {os.getpid()} on "), lock.locked(objects):
            pass
        assert str(os.getpid()) in lock.current_holder(objects)
    assert lock.current_holder(objects) is None
    assert not list(objects.sizes())


def test_the_lock_of_a_dead_process_is_taken_over(objects):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        pass
    dead = lock._this_process() | {"pid": gone.pid}
    objects.put("ledger/lock/0", json.dumps(dead).encode())
    assert lock.current_holder(objects) is None
    with lock.locked(objects) as lease:
        assert lease.held()
        assert not lock.Lease(objects, "ledger/lock/0", dead["token"]).held()


@pytest.mark.parametrize("content", [b"", b'{"machine": "elsewhere", "token": "t"}'])
def test_a_lock_that_stands_still_is_taken_over(objects, content):
    objects.put("ledger/lock/3", content)
    with lock.locked(objects) as lease:
        assert [key for key, _ in objects.sizes() if "." not in key] == [lease.key]


def test_a_lock_that_beats_on_another_machine_is_respected(objects, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 60)
    with lock.locked(objects):
        monkeypatch.setattr(lock, "_machine", lambda: "another")
        with pytest.raises(StoreRefusal, match="locked"), lock.locked(objects):
            pass


def test_a_holder_that_was_overtaken_gives_way(objects):
    with lock.locked(objects) as lease:
        objects.put("ledger/lock/7", b'{"token": "newer"}')
        wait_until(lambda: not lease.held())
    assert objects.get("ledger/lock/7")


def test_of_many_contenders_exactly_one_wins(tmp_path):
    objects, start, end = Folder(tmp_path), threading.Barrier(8), threading.Barrier(8)

    def contend(_):
        start.wait()
        try:
            with lock.locked(objects):
                end.wait()
                return True
        except StoreRefusal:
            end.wait()
            return False

    with ThreadPoolExecutor(8) as threads:
        assert sum(threads.map(contend, range(8))) == 1
