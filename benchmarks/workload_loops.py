"""Each drawn workload as a competent user would write it in NumPy.

Nodes lie along the first axis, and a sweep's points along the second.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import workloads as drawn
from scipy import sparse
from workloads import Workload

LARGEST_DENSE = 128  # up to about here, a BLAS product beats the overhead of a sparse one

Operator = Callable[[np.ndarray], np.ndarray]


def _column(load: Workload, values: np.ndarray) -> np.ndarray:
    return values[:, None] if load.points > 1 else values


def _matrix(load: Workload, columns: np.ndarray, width: int) -> Any:
    """From values by column to their weighted mean over each node's edges."""
    edges = load.edges
    gains = edges.weight / np.bincount(edges.target)[edges.target]
    if load.size * width > LARGEST_DENSE**2:
        return sparse.csr_array((gains, (edges.target, columns)), shape=(load.size, width))
    matrix = np.zeros((load.size, width))
    matrix[edges.target, columns] = gains
    return matrix


def _mean_over_sources(load: Workload) -> Operator:
    size = load.size
    if load.graph == "all-to-all":
        return lambda values: values.sum(axis=0) / size
    if load.graph == "groups":
        sizes, weights = load.given
        return lambda values: (weights @ np.add.reduceat(values, [0, sizes[0]]) / size).repeat(sizes, axis=0)
    if load.graph == "matrix":
        return lambda values: load.given @ values / size
    if load.graph in ("wide ring", "kernel ring") and size > LARGEST_DENSE:
        distance = np.minimum(np.arange(size), size - np.arange(size))
        kernel = load.given if load.graph == "kernel ring" else (distance > 0) & (distance <= load.reach)
        spectrum = _column(load, np.fft.rfft(kernel).real / np.count_nonzero(kernel))
        return lambda values: np.fft.irfft(spectrum * np.fft.rfft(values, axis=0), size, axis=0)
    return _matrix(load, load.edges.source, size).__matmul__


def _pull_by_node(load: Workload) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """For a coupling that factors: sines by node, and none by edge."""
    mean = _mean_over_sources(load)
    cos_lag, sin_lag = np.cos(drawn.LAG), np.sin(drawn.LAG)

    def pull(sent: np.ndarray, phase: np.ndarray) -> np.ndarray:
        if load.model == "pulsed":
            return -mean(np.exp(drawn.SHARPNESS * (np.cos(sent) - 1))) * np.sin(phase)
        cos, sin = np.cos(phase), np.sin(phase)
        cos_sent, sin_sent = (cos, sin) if sent is phase else (np.cos(sent), np.sin(sent))
        x, y = mean(cos_sent), mean(sin_sent)
        if load.model != "harmonics":
            total = (y * cos_lag - x * sin_lag) * cos - (x * cos_lag + y * sin_lag) * sin
            if load.model == "three-body":
                z = cos + 1j * sin
                field = drawn.THREE_BODY / load.strength * (z * z).mean(axis=0) * z.mean(axis=0).conj()
                total += field.imag * cos - field.real * sin
            return total
        total = drawn.HARMONICS[0] * (y * cos - x * sin)
        own = z = cos + 1j * sin
        other = z_sent = z if sent is phase else cos_sent + 1j * sin_sent
        for gain in drawn.HARMONICS[1:]:
            own = own * z
            other = own if sent is phase else other * z_sent
            total += gain * (mean(other.imag.copy()) * own.real - mean(other.real.copy()) * own.imag)
        return total

    return pull


def _pull_by_edge(load: Workload) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    mean, edges = _matrix(load, np.arange(len(load.edges)), len(load.edges)), load.edges
    pulls: dict[str, Callable[[Any, Any], Any]] = {
        "sine": lambda source, target: np.sin(source - target - drawn.LAG),
        "harmonics": lambda source, target: drawn.Harmonics(1).interaction(source - target, edges),
        "kinked": lambda source, target: np.sin(source - target).clip(-drawn.CLIP, drawn.CLIP),
        "pulsed": lambda source, target: drawn.Pulsed(1).influence(source, target, edges),
    }
    if load.delay == "a delay per edge":  # the sources then come by edge
        return lambda sent, phase: mean @ pulls[load.model](sent, phase[edges.target])
    return lambda sent, phase: mean @ pulls[load.model](sent[edges.source], phase[edges.target])


def _equations(load: Workload) -> tuple[Callable[..., np.ndarray], np.ndarray]:
    """The rates, given the state, the time and perhaps the delayed phases; and the first state."""
    size, strength, natural = load.size, load.strength, _column(load, load.omega)
    start = _column(load, load.start) + 0 * strength

    def omega(time: float) -> np.ndarray:
        if load.schedule == "ramp":
            return natural * np.interp(time, drawn.SCHEDULES["ramp"].times, drawn.SCHEDULES["ramp"].values)
        return natural * 2 if load.schedule and time > drawn.SETTLED else natural

    def own(phase: np.ndarray, time: float) -> np.ndarray:
        rate = omega(time)
        if load.forced:
            rate = rate + drawn.FORCING_STRENGTH * np.sin(drawn.FORCING_OMEGA * time - phase)
        if load.model == "load feedback":
            rate = rate - drawn.LOAD * np.maximum(-np.sin(phase), 0) * np.cos(phase)
        return rate

    if load.model == "Stuart-Landau":
        mean = _mean_over_sources(load)
        growth = 1 - strength * mean(np.ones_like(start))

        def in_plane(z: np.ndarray, time: float) -> np.ndarray:
            x, y = z.real.copy(), z.imag.copy()
            local = growth + 1j * omega(time) - (1 + 1j * drawn.SHEAR) * (x * x + y * y)
            return local * z + strength * (mean(x) + 1j * mean(y))

        return in_plane, np.exp(1j * start)

    if load.model == "adaptive":
        edges = load.edges
        by_edge = _matrix(load, np.arange(len(edges)), len(edges))

        def adapting(state: np.ndarray, time: float) -> np.ndarray:
            phase, gain = state[:size], state[size:]
            z = np.exp(1j * phase)
            turn = z[edges.source] * z.conj()[edges.target]
            speed = own(phase, time) + strength * (by_edge @ (gain * turn.imag))
            return np.concatenate([speed, drawn.LEARNING_RATE * (turn.real - gain)])

        return adapting, np.concatenate([start, np.ones((len(edges), *start.shape[1:]))])

    factors = load.model != "kinked" and load.delay != "a delay per edge"
    pull = _pull_by_node(load) if factors else _pull_by_edge(load)

    def speed(phase: np.ndarray, time: float, sent: np.ndarray | None = None) -> np.ndarray:
        return own(phase, time) + strength * pull(phase if sent is None else sent, phase)

    def swinging(state: np.ndarray, time: float) -> np.ndarray:
        return np.concatenate([state[size:], speed(state[:size], time) - state[size:]])

    return (swinging, np.concatenate([start, 0 * start])) if load.model == "inertia" else (speed, start)


def _samples(load: Workload, steps_per_sample: int, heun: bool) -> np.ndarray:
    (rates, state), size, random = _equations(load), load.size, np.random.default_rng(0)
    step = drawn.INTERVAL / steps_per_sample
    noisy = slice(size, None) if load.model == "inertia" else slice(size)
    spread, shape = np.sqrt(2 * load.noise * step), _column(load, load.omega).shape  # points share draws
    if load.delay:
        lags = np.rint(load.delays / step).astype(int)
        past = np.repeat(state[None], np.max(lags) + 1, axis=0)
        sources = load.edges.source if np.ndim(lags) else slice(None)

    def sent(count: int) -> tuple[np.ndarray, ...]:
        return (past[(count - lags) % len(past), sources],) if load.delay else ()

    # In the plane, turns are counted at every step, since z may swing round close to 0.
    counts_turns = np.iscomplexobj(state) and load.measure in ("phases", "frequency")
    turned = _column(load, load.start) + 0 * load.strength
    samples = [turned if counts_turns else state[:size]]
    inside = 1e-12  # a step's ends are read from within, for a schedule that jumps
    for count in range(round(drawn.DURATION / step)):
        time, before = count * step, state
        first = rates(state, time + inside, *sent(count))
        if heun:
            if load.noise:
                kick = spread * random.standard_normal(shape)
                if np.iscomplexobj(state):
                    kick = kick + 1j * spread * random.standard_normal(shape)
                state = state.copy()
                state[noisy] += kick
            last = rates(state + step * first, time + step - inside, *sent(count + 1))
            state = state + step / 2 * (first + last)
        else:
            second = rates(state + step / 2 * first, time + step / 2)
            third = rates(state + step / 2 * second, time + step / 2)
            last = rates(state + step * third, time + step - inside)
            state = state + step / 6 * (first + 2 * (second + third) + last)
        if load.delay:
            past[(count + 1) % len(past)] = state
        if counts_turns:
            turned = turned + np.angle(state * before.conj())
        if (count + 1) % steps_per_sample == 0:
            samples.append(turned if counts_turns else state[:size])
    return np.array(samples)


def in_numpy(load: Workload, steps_per_sample: int, heun: bool) -> np.ndarray:
    """Build the operators, run, and measure. The result has the shape of oscnet's."""
    phase = _samples(load, steps_per_sample, heun)
    if load.points > 1:
        phase = phase[round(drawn.SETTLED / drawn.INTERVAL) if load.measure in drawn.AVERAGED else -1 :]
    if np.iscomplexobj(phase):
        phase = np.angle(phase)
    if load.measure == "phases":
        return phase
    if load.measure == "frequency":
        return (phase[-1] - phase[0]).T / (drawn.INTERVAL * (len(phase) - 1))
    if load.measure == "second harmonic":
        phase = 2 * phase
    r = np.hypot(np.cos(phase).mean(axis=1), np.sin(phase).mean(axis=1))
    if load.measure == "metastability":
        return r.std(axis=0)
    return r.mean(axis=0) if load.points > 1 else r
