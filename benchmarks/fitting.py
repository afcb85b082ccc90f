"""How near `Fit` comes to known parameters, and how often its 95% intervals hold them, over many seeds.

All data are synthetic: 60 s at 60 fps of a 28-leg chain from a standing start, fitted from a wrong guess.

    python benchmarks/fitting.py [--seeds 100] [case ...]
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy import pi
from scipy.ndimage import gaussian_filter1d

from oscnet import Network, read_phases
from oscnet.analysis import Fit
from oscnet.couplings import Millipede
from oscnet.millipede import synthetic_walk
from oscnet.topologies import Chain

TRUTH = Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76, noise=0.02)
GUESS = Network(Chain(28), Millipede(alpha=-2.0, beta=2.5, strength=3.0), omega=5.0)
FREE = ["alpha", "beta", "strength", "omega"]


def jittered(run: xr.Dataset, seed: int) -> xr.Dataset:
    return run.assign(phase=run.phase + np.random.default_rng([1, seed]).normal(0, 0.1, run.phase.shape))


def with_gaps(run: xr.Dataset, seed: int) -> xr.Dataset:
    """A tenth of the samples lost, and one leg never seen."""
    lost = np.random.default_rng([2, seed]).random(run.phase.shape) < 0.1
    lost[:, 9] = True
    return jittered(run, seed).where(~lost)


def smoothed(run: xr.Dataset, seed: int) -> xr.Dataset:
    """A Gaussian filter of four frames. The ends, which it bends, are cut off."""
    filtered = gaussian_filter1d(jittered(run, seed).phase.values, 4, axis=0)
    return run.assign(phase=(run.phase.dims, filtered)).isel(time=slice(16, -16))


def from_leg_tips(method: str) -> Callable[[xr.Dataset, int], xr.Dataset]:
    return lambda run, seed: read_phases(synthetic_walk(run, idle=0, seed=seed), method=method)


CASES = {
    "jitter": (jittered, GUESS),
    "gaps": (with_gaps, GUESS),
    "smoothed": (smoothed, GUESS),
    "orbit": (from_leg_tips("orbit"), GUESS),
    "hilbert": (from_leg_tips("hilbert"), GUESS),
    "omega-each": (jittered, GUESS.replace(omega=np.full(28, 5.0))),
}


def least_squares(data: xr.Dataset) -> list[float]:
    """alpha, beta and strength by plain regression of each frame's advance, to show what `Fit` corrects."""
    phase, interval = data.phase.values, float(data.time[1] - data.time[0])
    columns = [np.ones_like(phase)]
    for alpha, beta in [(0, 0), (0, pi), (pi / 2, pi / 2), (pi / 2, -pi / 2)]:
        columns.append(Network(Chain(28), Millipede(alpha, beta)).velocity(phase))
    table = np.column_stack([*(column[:-1].ravel() for column in columns), np.diff(phase, axis=0).ravel()])
    table = table[np.isfinite(table).all(axis=1)]
    _, *parts = np.linalg.lstsq(table[:, :-1], table[:, -1] / interval)[0]
    behind, front = (complex(parts[0] + side * parts[1], parts[2] + side * parts[3]) for side in (1, -1))
    return [np.angle(behind), np.angle(front), (abs(behind) + abs(front)) / 2]


def study(name: str, seeds: int) -> None:
    observe, guess = CASES[name]
    truth = np.array([TRUTH.parameter(parameter) for parameter in FREE])
    rows, plain, seconds, remarked = [], [], 0.0, 0
    for seed in range(seeds):
        data = observe(TRUTH.simulate(60, initial_phase=-pi / 2, sample_interval=1 / 60, seed=seed), seed)
        start = time.process_time()
        result = Fit(guess, FREE)(data)
        seconds += time.process_time() - start
        remarked += bool(result.notes.item())
        rows.append([result[variable].values[:4] for variable in ("estimate", "lower", "upper")])
        plain.append(least_squares(data))
    estimate, lower, upper = np.swapaxes(rows, 0, 1)
    error, covered = estimate - truth, (lower <= truth) & (truth <= upper)
    near = (np.abs(error[:, :3]) < [0.15 * pi, 0.15 * pi, 0.35]).all(axis=1)

    print(f"\n{name}: {seeds} seeds, {seconds / seeds:.1f} s a fit, {remarked} with notes")
    print(f"alpha and beta within 0.15π and strength within 35%: {near.mean():.0%}")
    print(f"intervals that hold the truth: {covered.mean():.1%}")
    print(" " * 24 + "".join(f"{parameter:>10}" for parameter in FREE))
    for label, values in {
        "mean error": error.mean(axis=0),
        "root-mean-square error": np.sqrt(np.mean(error**2, axis=0)),
        "share covered": covered.mean(axis=0),
        "least squares, mean": np.mean(plain, axis=0),
    }.items():
        print(f"{label:24}" + "".join(f"{value:10.3f}" for value in values), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Errors and coverage of Fit on synthetic walks.")
    parser.add_argument("cases", nargs="*", metavar="case", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        study(name, arguments.seeds)


if __name__ == "__main__":
    main()
