"""Fifty drawn workloads at oscnet's defaults, each beside the NumPy loop that a user would write for it."""

import functools
import sys
from typing import NamedTuple

import attrs
import numpy as np
from harness import STEP_COUNTS, at_least, command_line, duration, once, row, table, timed
from workload_loops import in_numpy
from workloads import DELAY_UNIT, INTERVAL, Workload, draw

COUNT = 50
ALLOWANCE = 2e-3  # seconds a call, for oscnet's checks and its Dataset
# The mean gap in the result that makes the loop's step adequate. Averages under noise need less.
ALLOWED, ALLOWED_UNDER_NOISE = 1e-4, 1e-2
LONGEST_NOISY_STEP = 0.1  # `noise_bias.py` shows what Heun's method gives at this step
LONGEST_TRIAL = 1.0  # seconds; a loop that takes longer is not refined further


class Outcome(NamedTuple):
    ratio: float
    cells: tuple[object, ...]


def contest(load: Workload) -> Outcome:
    """The loop takes the longest step at which it agrees with oscnet, both without their noise.

    The two share no solver, so agreement vouches for both. Where they never agree, the table says so.
    """
    quiet, heun = attrs.evolve(load, noise=0.0), bool(load.noise or load.delay)
    allowed = ALLOWED_UNDER_NOISE if load.noise else ALLOWED
    first, reference = once(quiet.in_oscnet)
    counts = [
        count
        for count in STEP_COUNTS
        if not (load.delay and count % round(INTERVAL / DELAY_UNIT))
        and not (load.noise and INTERVAL / count > LONGEST_NOISY_STEP)
    ]
    for count in counts:
        seconds, found = once(functools.partial(in_numpy, quiet, count, heun))
        gap = np.abs(found - reference).mean()
        if gap <= allowed or seconds > LONGEST_TRIAL:
            break
    loop = functools.partial(in_numpy, load, count, heun)
    if load.noise:
        first, seconds = once(load.in_oscnet)[0], once(loop)[0]
    ours = min(first, timed(load.in_oscnet, patience=0.1)[0])
    theirs = seconds if seconds > 0.3 else min(seconds, timed(loop, patience=0.1)[0])
    ratio = (theirs + ALLOWANCE) / ours
    method = f"{'Heun' if heun else 'RK4'}, {INTERVAL / count:.2g}"
    agreement = f"{gap:.0e}" + ("" if gap <= allowed else " (APART)")
    times = duration(first), duration(ours), duration(theirs)
    return Outcome(ratio, (load.number, load, method, agreement, *times, f"{ratio:.2f}", at_least(ratio, 1)))


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help=f"which workloads; by default 0 to {COUNT - 1}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", metavar="TEXT", help="those whose description holds this")
    parser.add_argument("--list", action="store_true", help="describe them, and run none")
    arguments = parser.parse_args()
    outcomes = []
    for number in arguments.numbers or range(COUNT):
        load = draw(arguments.seed, number)
        if arguments.only not in str(load):
            continue
        if arguments.list:
            print(number, load)
            continue
        outcomes.append(contest(load))
        print(f"{number}: {outcomes[-1].ratio:.2f}×, {load}", file=sys.stderr, flush=True)
    if outcomes:
        ratios = np.array([outcome.ratio for outcome in outcomes])
        title = (
            f"Seed {arguments.seed}: oscnet is slower in {(ratios < 1).sum()} of {len(ratios)}, and the "
            f"median ratio is {np.median(ratios):.2g}"
        )
        times = "first call", "oscnet", "NumPy", f"(NumPy + {duration(ALLOWANCE)}) / oscnet"
        table(title, "number", "workload", "loop, step", "gap", *times, "target")
        for outcome in sorted(outcomes, key=lambda outcome: outcome.ratio):
            row(*outcome.cells)


if __name__ == "__main__":
    main()
