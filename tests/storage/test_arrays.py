"""Chunks encoded here are the ones that zarr-python reads."""

import json

import numpy as np
import pytest
import zarr
from microergodic.storage.arrays import Array
from microergodic.storage.folder import Folder

CASES = {
    "float64": np.array([[0.0, -0.0, np.nan, np.inf, 5e-324]] * 3),
    "int64": np.arange(15).reshape(3, 5) - 2**62,
    "uint8": np.arange(15, dtype=np.uint8).reshape(3, 5),
    "bool": np.arange(15).reshape(3, 5) % 2 == 0,
    "string": np.array([["", "σ²", "a,b", "x" * 300, "[bold]"]] * 3, dtype=object),
}


def written(tmp_path, array, shape, chunks):
    objects = Folder(tmp_path)
    objects.put(f"{array.path}/zarr.json", json.dumps(array.metadata(shape)).encode())
    for key, data in chunks:
        objects.put(key, data)
    return zarr.open_array(tmp_path / array.path, mode="r")


@pytest.mark.parametrize("dtype", CASES)
def test_zarr_reads_what_was_encoded(tmp_path, dtype):
    values, array = CASES[dtype], Array("a", ("x", "y"), (2, 4), dtype)
    chunks = dict(array.encode(values))
    np.testing.assert_array_equal(written(tmp_path, array, (3, 5), chunks.items())[...], values)
    np.testing.assert_array_equal(array.decode(chunks["a/c/0/0"]), values[:2, :4])


@pytest.mark.parametrize(("dtype", "value"), [("float64", 2.5), ("string", "text")])
def test_a_scalar_is_an_array_too(tmp_path, dtype, value):
    array = Array("a", (), (), dtype)
    assert written(tmp_path, array, (), array.encode(value))[...] == value


def test_unwritten_floats_are_nan_and_real_zeros_are_zero(tmp_path):
    array = Array("a", ("x",), (4,))
    stored = written(tmp_path, array, (12,), array.encode(np.zeros(3), origin=(4,)))
    np.testing.assert_array_equal(stored[:], [np.nan] * 4 + [0, 0, 0] + [np.nan] * 5)


def test_a_write_that_does_not_line_up_with_a_chunk_is_refused():
    with pytest.raises(ValueError, match="share a chunk"):
        list(Array("a", ("x",), (4,)).encode(np.zeros(4), origin=(2,)))


def test_any_reader_fails_on_an_altered_chunk(tmp_path):
    array = Array("a", ("x",), (64,))
    ((key, data),) = array.encode(np.random.default_rng(0).normal(size=64))
    altered = data[:100] + bytes([data[100] ^ 1]) + data[101:]
    with pytest.raises(RuntimeError, match="checksum"):
        written(tmp_path, array, (64,), [(key, altered)])[:]
