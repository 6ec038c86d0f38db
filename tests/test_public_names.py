"""The public names are a promise. Adding one means listing it in docs/api.md; none may go."""

import inspect
import re
from pathlib import Path

import microergodic

PAGE = (Path(__file__).parent.parent / "docs" / "api.md").read_text("utf-8")


def test_the_page_lists_exactly_the_public_names():
    rows = dict(re.findall(r"^\| `microergodic\.(\w+)` \|([^|]*)\|", PAGE, re.MULTILINE))
    assert sorted(rows) == sorted(microergodic.__all__)
    for name, cell in rows.items():
        public = getattr(microergodic, name)
        if inspect.ismodule(public):
            assert re.findall(r"`(\w+)`", cell) == sorted(public.__all__)
            assert all(hasattr(public, member) for member in public.__all__)


def test_arguments_keep_their_names_and_places():
    promised = {
        "block_size_for": ["efficiency"],
        "equivalent": ["first", "second", "dimension"],
        "fit": ["locations", "values", "model", "estimator"],
        "open_results": ["store"],
        "replay": ["store", "replicates"],
        "run": ["experiment", "overrides", "client"],
        "spectral_density": ["model", "frequency", "dimension"],
        "symmetrised_divergence": ["first", "second", "design", "seed"],
    }
    for name, arguments in promised.items():
        actual = list(inspect.signature(getattr(microergodic, name)).parameters)
        assert actual[: len(arguments)] == arguments
