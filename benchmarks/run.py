"""Run the named benchmarks, or all, on an idle machine: `python benchmarks/run.py [NAME ...]`."""

import os
import subprocess
import sys
from pathlib import Path

NAMES = (
    "chain_sweep",
    "large_networks",
    "noise_and_delay",
    "scaling",
    "full_grid",
    "reading",
    "long_walk",
    "bodies",
    "fitting",
    "coupling_bands",
)
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if set(chosen) - set(NAMES):
        sys.exit(f"Choose from: {', '.join(NAMES)}.")
    for name in chosen:
        print(f"\n## {name}", flush=True)
        # A process each, so that one's imports and memory do not weigh on the next.
        command = [sys.executable, "-u", "-c", f"import {name}; {name}.main()"]
        subprocess.run(command, cwd=Path(__file__).parent, env=os.environ | ONE_THREAD, check=True)
