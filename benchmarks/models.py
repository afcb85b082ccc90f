"""Swing equations, Stuart-Landau nodes and adaptive weights, beside jitcode, diffrax and heyoka."""

import functools
import multiprocessing
import os
import signal
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import model_peers
import numpy as np
from harness import Entry, at_default, best, by_tolerance, command_line, report
from model_peers import LOOSEST, Algebra, System

from oscnet import Network
from oscnet.couplings import Diffusive, Kuramoto, StateCoupling
from oscnet.dynamics import Inertia, StuartLandau
from oscnet.topologies import AllToAll, Graph

ALLOWED = 1e-4  # in each variable at the end


class Model(NamedTuple):
    title: str
    system: System
    ours: Callable[[float | None], np.ndarray]


def _neighbours(size: int) -> np.ndarray:
    """A random graph with four links a node. So even a degree lets the peers sum over a plain table."""
    turns = [np.random.default_rng(seed).permutation(size) for seed in (0, 1)]
    return np.column_stack([*turns, *map(np.argsort, turns)])


def _graph(table: np.ndarray) -> Graph:
    return Graph.from_edges(table.ravel(), np.arange(len(table)).repeat(table.shape[1]), size=len(table))


def _final(network: Network, duration: float, start: np.ndarray, tolerance: float | None) -> dict[str, Any]:
    options: dict[str, Any] = {"tolerance": tolerance, "workers": 1, "progress": False}
    run = network.simulate(duration, initial_phase=start, sample_interval=duration, **options)
    return {str(name): variable.values[-1] for name, variable in run.data_vars.items()}


def swing(size: int = 1000) -> Model:
    duration, strength, damping, random = 50.0, 8.0, 0.1, np.random.default_rng(2)
    table, power, start = _neighbours(size), random.choice([-1.0, 1.0], size), random.normal(0, 0.3, size)
    power -= power.mean()

    def slopes(algebra: Algebra, state: Any) -> Any:
        phase, velocity = state[:size], state[size:]
        sin, cos = algebra.sin(phase), algebra.cos(phase)
        pull = algebra.sum_rows(sin[table]) * cos - algebra.sum_rows(cos[table]) * sin
        return algebra.join([velocity, power - damping * velocity + strength / 4 * pull])

    def ours(tolerance: float | None) -> np.ndarray:
        network = Network(_graph(table), Kuramoto(strength), power, dynamics=Inertia(damping=damping))
        final = _final(network, duration, start, tolerance)
        return np.concatenate([final["phase"], final["velocity"]])

    return Model(
        f"{size:,} swing equations", System(slopes, np.concatenate([start, 0 * start]), duration), ours
    )


def stuart_landau(size: int = 1000) -> Model:
    duration, strength, shear, random = 50.0, 1.0, 0.5, np.random.default_rng(3)
    table, omega, start = _neighbours(size), random.normal(2, 0.3, size), random.normal(0, 1, size)

    def slopes(algebra: Algebra, state: Any) -> Any:
        x, y = state[:size], state[size:]
        squared = x * x + y * y
        growth, turning = (1 - strength) - squared, omega - shear * squared
        pull_x, pull_y = (strength / 4 * algebra.sum_rows(part[table]) for part in (x, y))
        return algebra.join([growth * x - turning * y + pull_x, growth * y + turning * x + pull_y])

    def ours(tolerance: float | None) -> np.ndarray:
        network = Network(_graph(table), Diffusive(strength), omega, dynamics=StuartLandau(shear=shear))
        final = _final(network, duration, start, tolerance)
        return (final["amplitude"] * [np.cos(final["phase"]), np.sin(final["phase"])]).ravel()

    first = np.concatenate([np.cos(start), np.sin(start)])
    return Model(f"{size:,} Stuart-Landau nodes", System(slopes, first, duration), ours)


@attrs.frozen
class Hebbian(StateCoupling):
    rate: float
    variables = {"gain": 1.0}

    def output(self, source: Any, target: Any, edges: Any, time: Any) -> Any:
        return edges.gain * np.sin(source.phase - target.phase)

    def rates(self, source: Any, target: Any, edges: Any, time: Any) -> dict[str, Any]:
        return {"gain": self.rate * (np.cos(source.phase - target.phase) - edges.gain)}


def adaptive(size: int = 100) -> Model:
    duration, rate, random = 50.0, 0.1, np.random.default_rng(4)
    omega, start = random.normal(0, 0.5, size), random.normal(0, 1, size)

    def slopes(algebra: Algebra, state: Any) -> Any:
        phase, gain = state[:size], state[size:].reshape(size, size)
        sin, cos = algebra.sin(phase), algebra.cos(phase)
        pull = algebra.sum_rows(gain * sin) * cos - algebra.sum_rows(gain * cos) * sin
        learning = rate * (cos[:, None] * cos + sin[:, None] * sin - gain)
        return algebra.join([omega + pull / float(size), learning.ravel()])

    def ours(tolerance: float | None) -> np.ndarray:
        final = _final(Network(AllToAll(size), Hebbian(rate), omega), duration, start, tolerance)
        return np.concatenate([final["phase"], final["gain"]])

    first = np.concatenate([start, np.ones(size**2)])
    return Model(f"{size:,} adaptive all-to-all nodes", System(slopes, first, duration), ours)


def _race(solver: str, ladders: Any, truth: np.ndarray, target: float | None = None) -> Entry:
    return best(solver, ladders, lambda found: abs(found - truth).max(), ALLOWED, target)


def _peer(peer: Any, make: Callable[[], Model], truth: np.ndarray, connection: Any) -> None:
    os.setpgid(0, 0)  # so that its compiler can be stopped with it
    connection.send(_race(peer.__name__, peer(make().system), truth, target=1))


def bounded(peer: Any, make: Callable[[], Model], truth: np.ndarray, patience: float) -> Entry:
    """Race a peer in a process of its own, which is stopped when patience runs out (POSIX only)."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_peer, args=(peer, make, truth, writer))
    process.start()
    writer.close()
    try:
        if reader.poll(patience):
            return reader.recv()
        return Entry(peer.__name__, f"left out: not compiled and tuned in {patience:g} s", np.nan, np.nan)
    finally:
        if process.pid and process.is_alive() and os.getpgid(process.pid) == process.pid:
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()


def contest(make: Callable[[], Model], peers: list[Any], patience: float) -> None:
    model = make()
    truth = model_peers.in_scipy(model.system, 1e-10)
    scipy = by_tolerance(functools.partial(model_peers.in_scipy, model.system), LOOSEST, "DOP853, ")
    entries = [
        _race("oscnet", [by_tolerance(model.ours, LOOSEST)], truth),
        _race("oscnet", [at_default(model.ours)], truth),
        _race("SciPy", [scipy], truth),
        *(bounded(peer, make, truth, patience) for peer in peers),
    ]
    report(f"{model.title}, to t = {model.system.duration:g}; the aim is 3×", entries, "largest error")


def main() -> None:
    models = {make.__name__: make for make in (swing, stuart_landau, adaptive)}
    peers = {peer.__name__: peer for peer in (model_peers.diffrax, model_peers.jitcode, model_peers.heyoka)}
    parser = command_line(__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(models)}; by default all")
    parser.add_argument("--peers", nargs="*", choices=peers, default=list(peers))
    parser.add_argument(
        "--patience", type=float, default=30, help="seconds for a peer to compile and be tuned"
    )
    parser.add_argument("--size", type=int, help="another number of nodes")
    arguments = parser.parse_args()
    if set(arguments.cases) - set(models):
        parser.error(f"choose from {', '.join(models)}")
    for name in arguments.cases or models:
        make = functools.partial(models[name], *filter(None, [arguments.size]))
        contest(make, [peers[each] for each in arguments.peers], arguments.patience)


if __name__ == "__main__":
    main()
