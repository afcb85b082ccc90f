"""How often the 95% intervals of `Fit` hold the truth, and how wide they are. All data are synthetic.

Each seed draws its own chain: α and β anywhere on the circle, K from 0.7 to 3, D from 0.01 to 0.06, and
jitter from 0.05 to 0.2 rad, at 60 fps. Even seeds start from standing, and odd ones are in a steady walk,
except in the cases that start from random phases.

    python benchmarks/fitting.py [--seeds 200] [--first 300000] [case ...]
    python benchmarks/fitting.py --precision
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy import pi
from scipy.ndimage import gaussian_filter1d

from oscnet import Network, OscnetWarning, read_phases
from oscnet.analysis import Fit
from oscnet.couplings import Millipede
from oscnet.integrators import Heun
from oscnet.millipede import steady_wave, synthetic_walk
from oscnet.topologies import Chain

FPS = 60
FREE = ["alpha", "beta", "strength", "omega"]
TRUTH = Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76, noise=0.02)
GUESS = TRUTH.replace(alpha=-2.0, beta=2.5, strength=3.0, omega=5.0)
SETTLING = 30  # seconds of noise on the wave, before a steady walk is recorded
DOUBTS = "too narrow"  # in every note which says that the intervals cannot be trusted

Observer = Callable[[xr.Dataset, float, np.random.Generator], xr.Dataset]


def walked(network: Network, duration: float, state: str, random: np.random.Generator) -> xr.Dataset:
    """From the state "standing", "steady" or "random"."""
    start = random.uniform(-pi, pi, network.size) if state == "random" else -pi / 2
    if steady := state == "steady":
        gap = steady_wave(network.parameter("alpha"), network.parameter("beta")).gap.item()
        start = -gap * np.arange(network.size)
    skipped = SETTLING * steady
    run = network.simulate(
        skipped + duration,
        initial_phase=start,
        sample_interval=1 / FPS,
        integrator=Heun(1 / (4 * FPS)),
        seed=int(random.integers(2**31)),
    )
    return run.isel(time=slice(skipped * FPS, None))


def jittered(run: xr.Dataset, jitter: float, random: np.random.Generator) -> xr.Dataset:
    return run.assign(phase=run.phase + random.normal(0, jitter, run.phase.shape))


def with_gaps(run: xr.Dataset, jitter: float, random: np.random.Generator) -> xr.Dataset:
    """A tenth of the samples lost, and one leg never seen."""
    lost = random.random(run.phase.shape) < 0.1
    lost[:, 9] = True
    return jittered(run, jitter, random).where(~lost)


def smoothed(run: xr.Dataset, jitter: float, random: np.random.Generator) -> xr.Dataset:
    """A Gaussian filter of four frames. The ends, which it bends, are cut off."""
    filtered = gaussian_filter1d(jittered(run, jitter, random).phase.values, 4, axis=0)
    return run.assign(phase=(run.phase.dims, filtered)).isel(time=slice(16, -16))


def from_leg_tips(method: str) -> Observer:
    """The tracker's error is that of `synthetic_walk`, in place of the jitter."""
    return lambda run, _, random: read_phases(
        synthetic_walk(run, idle=0, seed=int(random.integers(2**31))), method=method
    )


class Case(NamedTuple):
    duration: float
    observe: Observer = jittered
    bouts: int = 1
    legs: int = 28
    omega_each: bool = False
    states: tuple[str, ...] = ("standing", "steady")


CASES = {
    **{f"{duration}s": Case(duration) for duration in (5, 8, 20, 60, 300)},
    "bouts": Case(2, bouts=10),
    "six-legs": Case(3, bouts=10, legs=6),
    "six-random": Case(40, legs=6, states=("random",)),
    "three-random": Case(10, legs=3, states=("random",)),
    "gaps": Case(8, with_gaps),
    "orbit": Case(8, from_leg_tips("orbit")),
    "hilbert": Case(8, from_leg_tips("hilbert")),
    "long-hilbert": Case(30, from_leg_tips("hilbert")),
    "smoothed": Case(20, smoothed),
    "omega-each": Case(20, legs=6, omega_each=True),
}


def trial(case: Case, seed: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """Whether each interval holds the truth, half its width, and whether the fit doubts its intervals."""
    random = np.random.default_rng([15, seed])
    alpha, beta, strength, noise, jitter = random.uniform([-pi, -pi, 0.7, 0.01, 0.05], [pi, pi, 3, 0.06, 0.2])
    truth = TRUTH.replace(topology=Chain(case.legs), alpha=alpha, beta=beta, strength=strength, noise=noise)
    state = case.states[seed % len(case.states)]
    runs = [walked(truth, case.duration, state, random) for _ in range(case.bouts)]
    guess = GUESS.replace(topology=truth.topology, omega=np.full(case.legs, 5.0) if case.omega_each else 5.0)
    result = Fit(guess, FREE)([case.observe(run, jitter, random) for run in runs])

    estimate, lower, upper = (result[name].values[:4] for name in ("estimate", "lower", "upper"))
    true = np.array([truth.parameter(name) for name in FREE])
    true[:2] += 2 * pi * np.round((estimate - true)[:2] / (2 * pi))
    return (lower <= true) & (true <= upper), (upper - lower) / 2, DOUBTS in result.notes.item()


def coverage(name: str, seeds: range) -> None:
    """One row. Only intervals that are finite, and given without doubt, are counted."""
    start = time.process_time()
    held, margin, doubted = map(np.array, zip(*(trial(CASES[name], seed) for seed in seeds), strict=True))
    counted = np.isfinite(margin) & ~doubted[:, None]
    cells = [f"{(held & counted)[:, i].sum()}/{counted[:, i].sum()}" for i in range(len(FREE))]
    seconds = (time.process_time() - start) / len(seeds)
    print(f"| {name} | {' | '.join(cells)} | {doubted.sum()} | {seconds:.1f} s |", flush=True)


def precision(seeds: int) -> None:
    """The median half-width of the intervals, for a chain as noisy as the paper's animals."""
    print("| duration | steady: α, β, K | from standing: α, β, K |\n| --- | --- | --- |")
    truth, random = TRUTH.replace(noise=0.055), np.random.default_rng(0)
    for duration in (8, 20, 60, 120, 300):
        cells = []
        for state in ("steady", "standing"):
            runs = (jittered(walked(truth, duration, state, random), 0.1, random) for _ in range(seeds))
            fits = [Fit(GUESS, FREE)(run) for run in runs]
            alpha, beta, strength, _ = np.median([(fit.upper - fit.lower) / 2 for fit in fits], axis=0)
            cells.append(f"±{alpha / pi:.2f}π, ±{beta / pi:.2f}π, ±{strength:.0%}")
        print(f"| {duration} s | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Coverage and precision of Fit on synthetic walks.")
    parser.add_argument("cases", nargs="*", metavar="case", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first", type=int, default=300_000, help="the first seed")
    parser.add_argument("--precision", action="store_true", help="the width of the intervals by duration")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", OscnetWarning)
    if arguments.precision:
        return precision(seeds=5)
    print(f"| case | {' | '.join(FREE)} | doubted | time |\n|{' --- |' * 7}")
    for name in arguments.cases or CASES:
        coverage(name, range(arguments.first, arguments.first + arguments.seeds))
    return None


if __name__ == "__main__":
    main()
