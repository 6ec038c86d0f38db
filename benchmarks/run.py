"""Run every benchmark, or those named, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "pairwise_tables",
    "likelihoods",
    "misses",
    "growth",
    "variations",
    "composite",
    "cold_start",
    "reproduce",
    "scaling",
)

if __name__ == "__main__":
    missed = False
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        missed |= subprocess.run([sys.executable, script], check=False).returncode != 0
    sys.exit(missed)
