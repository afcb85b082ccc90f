"""The paper's whole grid, 2001 × 2001, through the command that draws it (Linux only)."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def megabytes(process: int) -> float:
    """The resident memory of a process and of all below it."""
    try:
        children = [
            child
            for task in Path(f"/proc/{process}/task").iterdir()
            for child in (task / "children").read_text().split()
        ]
        own = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096 / 1e6
    except OSError:  # it has just ended
        return 0.0
    return own + sum(megabytes(int(child)) for child in children)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "oscnet", "reproduce", "--full", "--json", "--out", folder]
        began, peak = time.perf_counter(), 0.0
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            while process.poll() is None:
                peak = max(peak, megabytes(process.pid))
                time.sleep(0.1)
            results = json.loads(process.communicate()[0])
    print(f"{time.perf_counter() - began:.0f} s on all cores, and {peak:.0f} MB at most in all processes.")
    print(f"The ridge lies on the stable line: {results['ridge_on_stable_line']}. {results['ridges']}")


if __name__ == "__main__":
    main()
