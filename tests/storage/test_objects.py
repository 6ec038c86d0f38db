import pickle
from pathlib import Path

import pytest
from microergodic.storage import folder
from microergodic.storage.bucket import Bucket
from microergodic.storage.errors import StoreFailure, StoreRefusal
from microergodic.storage.objects import connect


def test_a_folder_holds_objects_by_key(tmp_path):
    objects = pickle.loads(pickle.dumps(connect(tmp_path / "a b%20#é.zarr")))
    assert objects.get("x/y") is None
    assert objects.create("x/y", b"one")
    assert not objects.create("x/y", b"two")
    objects.put("z", b"")
    assert dict(objects.sizes()) == {"x/y": 3, "z": 0}
    assert dict(objects.sizes("x")) == {"x/y": 3}
    objects.delete("x/y")
    objects.delete("x/y")
    assert objects.get("x/y") is None


def test_a_file_url_is_a_path(tmp_path):
    assert connect((tmp_path / "a b").as_uri()) == connect(tmp_path / "a b")


@pytest.mark.parametrize("url", ["file://results/a.zarr", "s3://", "s3:///a.zarr"])
def test_a_url_that_names_no_place_is_refused(url):
    with pytest.raises(StoreRefusal, match="path"):
        connect(url)


def test_a_file_that_windows_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    def deny_once(name):
        real = getattr(Path, name)

        def denied(*args, **options):
            monkeypatch.setattr(Path, name, real)
            raise PermissionError(13, "Access is denied")

        monkeypatch.setattr(Path, name, denied)

    objects = connect(tmp_path)
    monkeypatch.setattr(folder, "BUSY_SECONDS", 0.0)
    deny_once("replace")
    with pytest.raises(StoreFailure, match="denied"):
        objects.put("a", b"one")
    monkeypatch.setattr(folder, "BUSY_SECONDS", 60.0)
    for name in ("touch", "replace", "read_bytes", "unlink"):
        deny_once(name)
    assert objects.create("a", b"one") and objects.get("a") == b"one"
    objects.delete("a")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "url",
    [
        "s3://id:hunter2@bucket/a",
        "s3://id:hun/ter2@bucket/a",
        "s3://b/a?key=hunter2",
        "ftp://id:hunter2@b",
    ],
)
def test_credentials_in_a_url_are_refused_and_not_repeated(url):
    with pytest.raises(StoreRefusal) as refusal:
        connect(url)
    assert "ter2" not in str(refusal.value)


def test_a_bucket_without_credentials_is_refused_before_any_request(monkeypatch):
    monkeypatch.setattr("obstore.store.S3Store", None)
    with pytest.raises(StoreRefusal, match="AWS_ACCESS_KEY_ID"):
        Bucket("s3://bucket/a").get("zarr.json")
