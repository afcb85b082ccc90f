"""90 regions with delays and noise at oscnet's defaults, beside a numba Euler loop at 0.1 ms."""

import functools
from typing import Any

import numba
import numpy as np
from harness import Entry, at_most, report, row, run_cases, table, timed

from oscnet import Network, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import Graph

REGIONS, DENSITY = 90, 0.35
VELOCITY = 10_000.0  # mm/s
NOISE = 2.0  # rad²/s
DURATION, SETTLED, INTERVAL, STEP = 3.0, 1.0, 0.005, 1e-4
STRENGTHS = np.linspace(25, 175, 16)  # rad/s
SEEDS = 8


def connectome() -> tuple[np.ndarray, np.ndarray]:
    """Synthetic weights and delays. Weights are log-normal and fall with distance; a mean row sums to 1."""
    random = np.random.default_rng(0)
    # Regions have a size, so they are spread evenly over an ellipsoid, by the golden angle, and then shaken.
    height, angle = np.linspace(-0.99, 0.99, REGIONS), np.pi * (3 - np.sqrt(5)) * np.arange(REGIONS)
    sphere = np.column_stack([*(np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)]), height])
    places = sphere * [65, 80, 50] + random.normal(0, 3, sphere.shape)  # mm
    distance = np.linalg.norm(places[:, None] - places, axis=-1)
    weights = np.triu(np.exp(random.normal(size=distance.shape) - distance / 25), 1)
    weights += weights.T
    weights[weights < np.quantile(weights, 1 - DENSITY)] = 0
    return weights * REGIONS / weights.sum(), distance / VELOCITY


WEIGHTS, DELAYS = connectome()
OMEGA = 2 * np.pi * np.random.default_rng(1).normal(40, 1, REGIONS)
START = np.random.default_rng(2).uniform(-np.pi, np.pi, REGIONS)


def ours(strengths: np.ndarray, seed: int = 0) -> np.ndarray:
    graph = Graph.from_adjacency(WEIGHTS)
    delay = graph.per_edge(DELAYS, rows="targets")
    network = Network(graph, Kuramoto(strengths[0]), OMEGA, normalize="none", noise=NOISE, delay=delay)
    options: dict[str, Any] = {"duration": DURATION, "initial_phase": START, "sample_interval": INTERVAL}
    options |= {"measure": KuramotoOrder(), "seed": seed, "workers": 1, "progress": False}
    if len(strengths) == 1:
        return network.simulate(**options)["r"].sel(time=slice(SETTLED, None)).values.mean(keepdims=True)
    return sweep(network, {"strength": strengths}, average_from=SETTLED, **options)["r"].values


@numba.njit(fastmath=True, cache=True)
def euler(ends: Any, sources: Any, gains: Any, lags: Any, random: Any, keeps_phasors: bool) -> float:
    """The past is written twice, a whole span apart, so that no read has to wrap round."""
    span, phase = lags.max() + 1, START.copy()
    past = np.empty((2 * span, REGIONS, 2))
    for node in range(REGIONS):
        past[:, node, 0] = np.cos(phase[node]) if keeps_phasors else phase[node]
        past[:, node, 1] = np.sin(phase[node])
    flat, places = past.ravel(), (2 * ((span - lags) * REGIONS + sources)).astype(np.uint32)
    total, samples, spread = 0.0, 0, np.sqrt(2 * NOISE * STEP)
    for count in range(round(DURATION / STEP)):
        now = count % span
        for node in range(REGIONS):
            if keeps_phasors:
                past[now, node, 0] = past[now + span, node, 0] = np.cos(phase[node])
                past[now, node, 1] = past[now + span, node, 1] = np.sin(phase[node])
            else:
                past[now, node, 0] = past[now + span, node, 0] = phase[node]
        seen = flat[2 * now * REGIONS :]
        for node in range(REGIONS):
            x = y = 0.0
            if keeps_phasors:
                for edge in range(ends[node], ends[node + 1]):
                    x += gains[edge] * seen[places[edge]]
                    y += gains[edge] * seen[places[edge] + np.uint32(1)]
                y = y * past[now, node, 0] - x * past[now, node, 1]
            else:
                for edge in range(ends[node], ends[node + 1]):
                    y += gains[edge] * np.sin(seen[places[edge]] - phase[node])
            phase[node] += STEP * (OMEGA[node] + y) + spread * random.standard_normal()
        if count * STEP >= SETTLED and count % round(INTERVAL / STEP) == 0:
            total, samples = total + np.hypot(np.cos(phase).mean(), np.sin(phase).mean()), samples + 1
    return total / samples


def theirs(strengths: np.ndarray, keeps_phasors: bool, seed: int = 0) -> np.ndarray:
    targets, sources = np.nonzero(WEIGHTS)
    ends = np.searchsorted(targets, np.arange(REGIONS + 1)).astype(np.uint32)
    gains, lags = WEIGHTS[targets, sources], np.rint(DELAYS[targets, sources] / STEP).astype(int)
    random = np.random.default_rng(seed)
    return np.array([euler(ends, sources, each * gains, lags, random, keeps_phasors) for each in strengths])


def contest(title: str, strengths: np.ndarray, every: int, target: float) -> None:
    """The loops run one point in `every`, and their time is scaled. Mean r is over those points."""
    share = slice(every // 2, None, every)
    ours(strengths), theirs(strengths[:1], True)
    seconds, orders = timed(lambda: ours(strengths))
    entries = [Entry("oscnet", "the defaults", seconds, orders[share].mean())]
    for name, keeps_phasors in (("a sine an edge", False), ("past cosines and sines kept", True)):
        seconds, orders = timed(functools.partial(theirs, strengths[share], keeps_phasors))
        entries.append(Entry("numba Euler", name, every * seconds, orders.mean(), target))
    report(title, entries, "mean r")


def agreement() -> None:
    """The two draw different noise, so their r can only agree over several seeds."""
    table(
        f"Mean r ± its standard error, over {SEEDS} seeds",
        "strength",
        "oscnet",
        "numba Euler",
        "gap",
        "target",
    )
    for strength in np.array([[65.0], [100.0]]):  # near the onset of synchrony, and well past it
        found = np.array([[ours(strength, seed), theirs(strength, True, seed)] for seed in range(SEEDS)])[
            ..., 0
        ]
        means, spreads = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(SEEDS)
        gap = abs(means[0] - means[1]) / np.hypot(*spreads)
        cells = (f"{mean:.3f} ± {spread:.3f}" for mean, spread in zip(means, spreads, strict=True))
        row(f"{strength[0]:g}", *cells, f"{gap:.1f} standard errors", at_most(gap, 3))


CASES = {
    "single": lambda: contest("90 regions at 40 Hz, for 3 s", np.array([100.0]), 1, 3),
    "swept": lambda: contest("The same at 16 strengths", STRENGTHS, 8, 8),
    "agreement": agreement,
}

if __name__ == "__main__":
    run_cases(__doc__, CASES)
