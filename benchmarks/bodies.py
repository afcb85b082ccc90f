"""How often random synthetic bodies are read rightly, and how often noise passes for a rhythm.

The thresholds were chosen with lower seeds in view, so these start at 130,000.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from phases.bodies import COLOURS, judged, noise_passes, random_body

FIRST_SEED = 130_000


def main(count: int = 600) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    wrong = silent = 0
    for seed in seeds:
        faults, warned = judged(random_body(seed))
        if faults:
            wrong, silent = wrong + 1, silent + (not warned)
            print(
                f"seed {seed}, {'with a warning' if warned else 'silently'}: {'; '.join(faults)}", flush=True
            )
    print(f"Of {count} bodies, {1 - wrong / count:.1%} are right, and {silent} are wrong with no warning.")
    for colour in COLOURS:
        passes = sum(noise_passes(seed, colour) for seed in seeds)
        print(f"{colour}: {passes} of {count} pass for a rhythm.", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
