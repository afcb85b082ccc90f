"""One step of six legs in a closed loop, beside an Euler step in NumPy."""

import numpy as np
from harness import Entry, report, run_cases, timed_in_turns

from oscnet import Network
from oscnet.couplings import Kuramoto
from oscnet.topologies import Ring

LEGS, STEP, STEPS, OMEGA, STRENGTH, LAG = 6, 1e-3, 5000, 2 * np.pi, 4.0, np.pi


def six_legs() -> None:
    """Each step is given a drive for each leg. oscnet's is one of RK4, so it is the more exact."""
    random = np.random.default_rng(0)
    start, drives = random.uniform(-1, 1, LEGS), list(random.normal(size=(STEPS, LEGS)))
    gains = STRENGTH / 2 * (np.roll(np.eye(LEGS), 1, axis=1) + np.roll(np.eye(LEGS), -1, axis=1))

    def ours() -> np.ndarray:
        stepper = Network(Ring(LEGS), Kuramoto(STRENGTH, LAG), OMEGA).stepper(STEP, initial_phase=start)
        for drive in drives:
            phase = stepper.advance(drive)
        return phase

    def euler() -> np.ndarray:
        phase = start
        for drive in drives:
            phase = phase + STEP * (OMEGA + drive + np.vecdot(gains, np.sin(phase - phase[:, None] - LAG)))
        return phase

    gap = abs(ours() - euler()).max()
    own, theirs = timed_in_turns([ours, euler], rounds=10) / STEPS
    entries = [Entry("oscnet", "stepper", own, 0), Entry("NumPy", "Euler", theirs, gap, target=2)]
    report("One step of six legs, over 5,000 steps of 1 ms", entries, "final gap from oscnet")


if __name__ == "__main__":
    run_cases(__doc__, {"six_legs": six_legs})
