"""The whole command for Tables 1 and 2, against the time to import the stack that it stands on."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import microergodic

MOST = 6.0
ROUNDS = 3
IMPORTS = [sys.executable, "-c", "import dask.distributed, xarray, zarr, scipy.stats, hydra"]
TABLES = "experiment=pairwise_table1,pairwise_table2"
COMMAND = [sys.executable, "-m", "microergodic.workflows.cli", "run", "--multirun", TABLES]


def seconds(arguments: list[str], **variables: str) -> float:
    """The wall time of a command in an empty folder, with bytecode allowed to be cached."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            arguments, cwd=folder, env=environment | variables, check=True, capture_output=True
        )
        return time.perf_counter() - began


def main() -> int:
    for folder in ("pipeline", "storage", "workflows"):
        compileall.compile_dir(Path(microergodic.__file__).parent / folder, quiet=1)
    seconds(IMPORTS)  # Fills the caches of bytecode and files.
    with tempfile.TemporaryDirectory() as empty:
        first = seconds(COMMAND, NUMBA_CACHE_DIR=empty)
    pairs = [(seconds(IMPORTS), seconds(COMMAND)) for _ in range(ROUNDS)]
    imports, command = map(statistics.median, zip(*pairs, strict=True))
    ratio = command / imports
    print(
        f"Cold start to the printed Tables 1 and 2: {command:.1f} s, which is {ratio:.1f} times "
        f"the {imports:.1f} s of importing the stack (at most {MOST:.0f}). The first run after "
        f"installing also compiles, and takes {first / imports:.1f} times as long as those imports."
    )
    return ratio > MOST


if __name__ == "__main__":
    sys.exit(int(main()))
