"""Run every benchmark, or those named, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "pairwise_tables",
    "likelihoods",
    "growth",
    "variations",
    "composite",
    "cold_start",
    "reproduce",
    "scaling",
)

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
