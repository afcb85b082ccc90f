"""Bayesian regression of phase velocity on a Fourier series of the phase differences.

The data enter as their sums against instruments, which are normal and linear in the coefficients. The
coefficients have a normal prior, and so do the oscillators' frequencies about a common one. The evidence
chooses the widths of both priors, the order of the series, and whether edges of different offsets differ.
"""

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import attrs
import numpy as np
from scipy import linalg, sparse, special

from oscnet._model.equations import Equations
from oscnet._model.network import Network
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers
from oscnet.analysis._inference import flow
from oscnet.analysis._inference.instruments import Instruments
from oscnet.analysis._inference.noise import measure_noise
from oscnet.analysis._inference.steps import Steps
from oscnet.couplings import Fourier

_MOST_ROUNDS = 8
_CONVERGED = 0.3  # a choice: the last round's change in the moments, in standard errors
_FINEST_PRIOR = 3.0  # a choice: the narrowest prior, in standard errors of the best-known coefficients
# The grids over which the evidence is maximised. Their spacing matters little.
_PRIOR_WIDTHS = 12
_OMEGA_SPREADS = np.append(0, np.geomspace(0.003, 1, 5))


@attrs.frozen(eq=False)
class Basis:
    """The unknowns: coefficients `[group of edges, harmonic, (sin, cos)]`, flattened, and then each omega."""

    network: Network
    group: Integers
    """Of each edge."""
    highest: int
    sharing: tuple[bool, ...]
    """The hypotheses to weigh: that all groups share one function, that they do not, or both."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return int(self.group.max()) + 1, self.highest, 2

    def coefficients(self, vector: Floats) -> Floats:
        return vector[: -self.network.size].reshape(self.shape)

    def features(self, phase: Floats, time: Floats) -> Floats:
        """`[unknown, step, oscillator]`: the velocities are their sum, weighted by the unknowns."""
        equations, size = Equations(self.network), self.network.size
        edges, groups = equations.edges, self.shape[0]
        places = self.group * size + edges.target, np.arange(len(edges))
        summing = sparse.csr_array((equations.gain, places), shape=(groups * size, len(edges)))
        phasor = np.exp(1j * phase.T)
        first = phasor[edges.source] * phasor[edges.target].conj()
        waves, harmonic = np.empty((*self.shape, *phase.shape)), np.ones_like(first)
        for order in range(self.highest):
            harmonic *= first
            sums = (summing @ harmonic).reshape(groups, size, -1).swapaxes(1, 2)
            waves[:, order, 0], waves[:, order, 1] = sums.imag, sums.real
        own = np.broadcast_to(np.eye(size)[:, None], (size, *phase.shape))
        return np.concatenate([waves.reshape(-1, *phase.shape), own])

    def model(self, vector: Floats, order: int) -> Network:
        sin, cos = self.coefficients(vector)[self.group, :order].T
        return attrs.evolve(
            self.network, coupling=Fourier(sin=sin, cos=cos), omega=vector[-self.network.size :]
        )


class Candidate(NamedTuple):
    """The posterior under one order and one hypothesis. Its covariance is `root @ root.T`."""

    order: int
    shared: bool
    log_evidence: float
    mean: Floats
    root: Floats


@attrs.frozen(eq=False)
class Posterior:
    candidates: list[Candidate]
    residual: Floats
    informed: bool
    """Whether the differences varied at all, beyond their jitter."""

    @property
    def best(self) -> Candidate:
        return _best(self.candidates)

    def spread(self, readings: Floats) -> Floats:
        """The root-mean-square error of `readings @ best.mean`, counting the doubt about which is best."""
        chances = special.softmax([candidate.log_evidence for candidate in self.candidates])
        errors = [
            np.sum((readings @ one.root) ** 2, axis=-1) + (readings @ (one.mean - self.best.mean)) ** 2
            for one in self.candidates
        ]
        return np.sqrt(np.tensordot(chances, errors, 1))


def regress(basis: Basis, steps: Steps, lag: int) -> Posterior:
    size = basis.network.size
    require_room(
        8 * len(steps) * ((math.prod(basis.shape) + size) * size + len(basis.group)),
        "This regression",
        "Use a shorter recording, fewer oscillators or a lower max_order.",
    )
    instruments = Instruments(basis.features, steps, lag, omega_each=False)
    advances = flow.by_trapezoid(basis.features, steps)
    response = instruments.moments(advances)

    mean_rate = (steps.rate * steps.usable).sum() / steps.usable.sum()
    centre = np.append(np.zeros(basis.shape), np.full(size, mean_rate))
    mean, residual = centre, steps.usable * (steps.advance - np.tensordot(centre, advances, 1))
    for done in range(_MOST_ROUNDS):
        linear = steps.usable * (steps.advance - np.tensordot(mean, advances, 1))
        error = instruments.sampling_error(linear).standard_errors
        # Each round puts right what the trapezoid rule and the jitter did to the one before.
        target = instruments.moments(residual) + response @ (mean - centre)
        candidates, informed = _weigh(basis, response / error[:, None], target / error, centre)
        best = _best(candidates)
        moved, mean = np.linalg.norm(response @ (best.mean - mean) / error), best.mean
        if done and moved < _CONVERGED:
            break
        model = Equations(basis.model(mean, best.order))
        substeps, plain = flow.accurate_residual(model, steps)
        blur = measure_noise(plain, steps, lag).blur
        residual = plain + flow.blur_correction(model, steps, substeps, plain, blur)
    return Posterior(candidates, residual, informed)


def _weigh(basis: Basis, response: Floats, target: Floats, centre: Floats) -> tuple[list[Candidate], bool]:
    """Every candidate, given `target` ≈ `response @ (unknowns − centre)` with errors of one."""
    by_waves, by_omega = np.split(response, [-basis.network.size], axis=1)
    beyond_omega = by_waves - by_omega @ np.linalg.lstsq(by_omega, by_waves)[0]
    informed = len(response) > np.linalg.matrix_rank(by_omega)
    # A prior narrower than the data can resolve would turn a lack of evidence into a confident zero.
    finest = _FINEST_PRIOR / np.linalg.norm(beyond_omega if informed else by_waves)
    # The size that the data suggest for any unknown, which centres the grids of prior widths.
    rough = np.abs(np.linalg.lstsq(by_omega, target)[0]).max() + np.linalg.norm(target) * finest
    widths = np.geomspace(max(finest, rough / 1e3), 10 * max(finest, rough), _PRIOR_WIDTHS)

    def likeliest(order: int, shared: bool) -> Candidate:
        scales = product(widths, _OMEGA_SPREADS * rough, [10 * widths[-1]])
        priors = (_prior_root(basis, order, shared, *scale) for scale in scales)
        return _best(_posterior(order, shared, prior, response, target, centre) for prior in priors)

    hypotheses = product(range(1, basis.highest + 1), basis.sharing)
    return [likeliest(*hypothesis) for hypothesis in hypotheses], bool(informed)


def _best(candidates: Iterable[Candidate]) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.log_evidence)


def _prior_root(basis: Basis, order: int, shared: bool, width: float, spread: float, common: float) -> Floats:
    """Deviations: `width` of a coefficient, `common` of the mean omega, `spread` of each about it."""
    groups, size = basis.shape[0], basis.network.size
    of_groups = np.ones((groups, 1)) if shared else np.eye(groups)
    waves = width * np.kron(of_groups, np.eye(2 * basis.highest, 2 * order))
    return linalg.block_diag(waves, np.column_stack([np.full(size, common), spread * np.eye(size)]))


def _posterior(
    order: int, shared: bool, prior: Floats, response: Floats, target: Floats, centre: Floats
) -> Candidate:
    # The prior joins the data as extra rows, and QR solves both without squaring their condition number.
    count = prior.shape[1]
    rows = np.block(
        [[response @ prior, target[:, None]], [np.eye(count + 1, count), np.zeros((count + 1, 1))]]
    )
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))
    log_evidence = -(triangle[-1, -1] ** 2) / 2 - np.log(np.abs(np.diag(triangle)[:-1])).sum()
    root = linalg.solve_triangular(triangle[:-1, :-1], prior.T, trans="T").T
    return Candidate(order, shared, float(log_evidence), centre + root @ triangle[:-1, -1], root)
