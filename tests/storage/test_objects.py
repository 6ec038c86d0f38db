import pickle

import pytest
from microergodic.storage.errors import StoreRefusal
from microergodic.storage.objects import Bucket, connect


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
