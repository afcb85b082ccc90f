"""The checks of an integrator, against equations whose solutions are known."""

import attrs
import numpy as np

from oscnet._model.forcing import Forcing
from oscnet._model.network import Network
from oscnet.couplings import Kuramoto
from oscnet.integrators import Integrator
from oscnet.testing._findings import Findings
from oscnet.topologies import Chain, Graph

_DURATION = 4.0


def check_integrator(integrator: Integrator) -> None:
    """Check samples, accuracy, purity, pickling, both paths and, given a `step` or `max_step`, order."""
    findings = Findings(integrator, Integrator)
    findings.check_declaration()
    with findings.attempting("Integrating"):
        errors = _errors(integrator)
        findings.require(
            errors.max() < 0.05,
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
    findings.raise_if_any()


def _errors(integrator: Integrator, compiled: bool = True, tolerance: float | None = None) -> np.ndarray:
    """Of a pair that pull on each other, and of one that follows a drive: both gaps obey ẋ = −sin x."""
    options = {"sample_interval": 1.0, "integrator": integrator, "compiled": compiled, "tolerance": tolerance}
    pair = Network(Chain(2), Kuramoto(0.5), 1.0).simulate(_DURATION, initial_phase=[2.5, 0], **options)  # type: ignore[arg-type]
    driven = Network(Chain(1), Kuramoto(), 1.0, forcing=Forcing(1, 1))
    follower = driven.simulate(_DURATION, initial_phase=2.5, **options)  # type: ignore[arg-type]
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
