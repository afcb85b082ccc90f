"""Run benchmarks on an idle machine: `python benchmarks/run.py [NAME[:CASE,...] ...]`.

With no name, it runs those of the simulator's speed. Each script can also be run by itself; see its --help.
"""

import subprocess
import sys
import time
from pathlib import Path

from harness import fair_environment

USUAL = (
    "cliffs",
    "chain_sweep",
    "small_sweeps",
    "large_networks",
    "brain",
    "stepping",
    "starting",
    "noise_bias",
    "noise_and_delay",
    "models",
    "kinked_chain",
)
ON_REQUEST = ("scaling", "full_grid", "reading", "bodies", "long_walk", "fitting", "coupling_bands")


def run(choice: str) -> bool:
    """A process each, so that one's imports and memory do not weigh on the next."""
    name, _, cases = choice.partition(":")
    print(f"\n## {choice}", flush=True)
    began = time.perf_counter()
    command = [sys.executable, "-u", f"{name}.py", *filter(None, cases.split(","))]
    done = subprocess.run(command, cwd=Path(__file__).parent, env=fair_environment(), check=False)
    print(f"\nThat took {time.perf_counter() - began:.0f} s.", flush=True)
    return done.returncode == 0


if __name__ == "__main__":
    chosen = sys.argv[1:] or USUAL
    if {choice.partition(":")[0] for choice in chosen} - {*USUAL, *ON_REQUEST}:
        sys.exit(f"{__doc__}\nThe usual: {', '.join(USUAL)}.\nOn request: {', '.join(ON_REQUEST)}.")
    if failed := [choice for choice in chosen if not run(choice)]:
        sys.exit(f"These failed: {', '.join(failed)}.")
