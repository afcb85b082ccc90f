"""The checks of an integrator, against equations whose solutions are known."""

from typing import Any

import attrs
import numpy as np

from oscnet._model.forcing import Forcing
from oscnet._model.kick import Kick
from oscnet._model.network import Network
from oscnet.couplings import Diffusive, Kuramoto
from oscnet.dynamics import Inertia, StuartLandau
from oscnet.integrators import Integrator
from oscnet.schedules import Ramp
from oscnet.testing._findings import Findings
from oscnet.topologies import Chain, Graph

_DURATION = 4.0
_LARGEST_ERROR = 0.05  # rad; a choice, which Euler's method meets at a step of 0.1 s
_APPEND_HISTORY = "Call problem.append_history after each step, and keep steps within problem.shortest_delay."


def check_integrator(integrator: Integrator) -> None:
    """Check an integrator's samples, accuracy, purity and pickling, and that both paths agree.

    It is tried on phases, on models with more state, and across a kick and a schedule. Its order is measured
    if it has a field `step` or `max_step`. Noise and delay are tried if it declares that it handles them.

    Parameters
    ----------
    integrator : Integrator
        An instance, with a step that suits rates of about 1 rad/s.

    Raises
    ------
    AssertionError
        With every fault that was found, and its remedy.

    Examples
    --------
    >>> from oscnet.integrators import RK4
    >>> from oscnet.testing import check_integrator
    >>> check_integrator(RK4(0.05))
    """
    findings = Findings(integrator, Integrator)
    findings.check_declaration()
    with findings.attempting("Integrating"):
        errors = _errors(integrator)
        findings.require(
            errors.max() < _LARGEST_ERROR,
            f"It misses a known solution by {errors.max():.2g} rad. "
            "Start at time 0, pass each stage's time to "
            "problem.velocity, and yield the phases at exactly problem.times.",
        )
        findings.require(
            np.array_equal(errors, _errors(integrator)),
            "It is not pure: two runs differ. Keep no state on it.",
        )
        findings.require(
            np.allclose(errors, _errors(integrator, compiled=False), rtol=0, atol=1e-5),
            "The two paths differ. Reach the equations through problem.velocity and problem.jacobian alone.",
        )
        _check_order(integrator, findings)
        if integrator.handles_noise:
            _check_noise(integrator, findings)
    with findings.attempting("Integrating a model with more state than its phases"):
        _check_more_state(integrator, findings)
    if integrator.handles_delay:
        with findings.attempting("Integrating with delay", _APPEND_HISTORY):
            _check_delay(integrator, findings)
    findings.raise_if_any()


def _errors(integrator: Integrator, **options: Any) -> np.ndarray:
    """Of a pair that pull on each other, and of one that follows a drive: both gaps obey ẋ = −sin x."""
    options |= {"sample_interval": 1.0, "integrator": integrator}
    pair = Network(Chain(2), Kuramoto(0.5), 1.0).simulate(_DURATION, initial_phase=[2.5, 0], **options)
    driven = Network(Chain(1), Kuramoto(), 1.0, forcing=Forcing(1, 1))
    follower = driven.simulate(_DURATION, initial_phase=2.5, **options)
    time = pair["time"].values
    gaps = [pair["phase"].values @ [1, -1], follower["phase"].values[:, 0] - time]
    return np.abs(gaps - 2 * np.arctan(np.tan(1.25) * np.exp(-time))).max(axis=1)


def _check_order(integrator: Integrator, findings: Findings) -> None:
    field = next((name for name in ("step", "max_step") if name in attrs.fields_dict(type(integrator))), None)
    if field is None or integrator.order is None:
        return
    step = 2.0 ** min(0, integrator.order - 8)  # short enough for the leading term, yet above rounding
    coarse, fine = (
        _errors(attrs.evolve(integrator, **{field: length}), tolerance=1e3) for length in (step, step / 2)
    )
    measured = np.log2(coarse / fine).min()
    findings.require(
        measured > integrator.order - 0.4,
        f"It declares order {integrator.order}, but its error falls with order {measured:.1f}. "
        "Check its coefficients, and the times of its stages.",
    )


def _check_more_state(integrator: Integrator, findings: Findings) -> None:
    """A free mass under a rising torque, with a kick; and an amplitude that grows logistically."""
    options: dict[str, Any] = {"sample_interval": 1.0, "initial_phase": 0, "integrator": integrator}
    torque = {"omega": Ramp([0, _DURATION], [0, 0.01 * _DURATION])}
    mass = Network(Chain(1), Kuramoto(), dynamics=Inertia(damping=0), schedule=torque)
    pushed = mass.simulate(_DURATION, initial_state={"velocity": 1}, kicks=[Kick(2, 1)], **options)
    planar = Network(Chain(1), Diffusive(), 0.3, dynamics=StuartLandau(0.25))
    grown = planar.simulate(_DURATION, initial_state={"amplitude": 0.25}, **options)
    time = pushed["time"]
    gaps = (
        pushed["phase"] - (time + 0.01 * time**3 / 6 + (time >= 2)),
        pushed["velocity"] - (1 + 0.01 * time**2 / 2),
        grown["phase"] - 0.3 * time,
        grown["amplitude"] - (4 + 12 * np.exp(-time / 2)) ** -0.5,
    )
    error = max(float(abs(gap).max()) for gap in gaps)
    findings.require(
        error < _LARGEST_ERROR,
        f"It misses a known solution with more state than the phases by {error:.2g}. "
        "Advance all of problem.initial_phase alike, and wrap none of it.",
    )


def _check_delay(integrator: Integrator, findings: Findings) -> None:
    """A leader starts to turn at time 0, at 1 rad/s. Once that arrives, the gap obeys ẋ = 1 − sin x."""
    pair = Network(Graph.from_edges([0], [1]), Kuramoto(), np.array([1.0, 0.0]), delay=1.0)
    run = pair.simulate(_DURATION, initial_phase=0, sample_interval=1.0, integrator=integrator)
    since = np.maximum(run["time"].values - 1, 0)
    error = np.abs(since - run["phase"].values[:, 1] - 2 * np.arctan(since / (since + 2))).max()
    findings.require(
        error < _LARGEST_ERROR, f"It misses a known solution with delay by {error:.2g} rad. {_APPEND_HISTORY}"
    )


def _check_noise(integrator: Integrator, findings: Findings) -> None:
    free = Network(Graph.from_edges([], [], size=4000), Kuramoto(), noise=0.5)
    first, second = (
        free.simulate(1, initial_phase=0, sample_interval=1, seed=0, integrator=integrator)["phase"][-1]
        for _ in range(2)
    )
    findings.require(
        first.equals(second), "A seed does not fix its noise. Draw from problem.generator alone."
    )
    findings.require(
        abs(first.var() - 1) < 0.1,
        f"Free phases spread with variance {float(first.var()):.2f} × 2Dt. "
        "Add √(2 · noise · step) · N(0, 1) a step.",
    )
