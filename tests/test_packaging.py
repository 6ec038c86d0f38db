"""An editable install hides a folder or a data file that the wheel would lack."""

import tomllib
from pathlib import Path

import microergodic

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SETUP = PROJECT["tool"]["setuptools"]
FILES = [
    path
    for folder in ("conf", "pipeline", "storage", "workflows")
    for path in (ROOT / folder).rglob("*.*")
    if not path.name.startswith(".") and "__pycache__" not in path.parts
]


def test_every_package_is_listed():
    folders = {path.parent.relative_to(ROOT).parts for path in FILES if path.suffix == ".py"}
    assert {".".join(["microergodic", *parts]) for parts in [(), *folders]} == {*SETUP["packages"]}


def test_every_data_file_is_listed():
    listed = {
        path
        for package, patterns in SETUP["package-data"].items()
        for pattern in patterns
        for path in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    assert {path for path in FILES if path.suffix != ".py"} <= listed


def test_the_version_is_the_same_everywhere():
    assert microergodic.__version__ == PROJECT["project"]["version"]
    assert f"\nversion: {microergodic.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
