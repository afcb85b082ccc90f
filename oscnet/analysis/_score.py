"""How well a model predicts phases: for choosing between models on data that neither was fitted to."""

import attrs
import numpy as np
import xarray as xr
from scipy import special

from oscnet._model.equations import Equations
from oscnet._model.network import Network
from oscnet._support.values import Floats, checked, positive, wrapped
from oscnet.analysis._base import Analysis
from oscnet.analysis._inference import flow
from oscnet.analysis._inference.blocks import best_length, longest_length
from oscnet.analysis._inference.model import dependencies, feels_absolute_phase, require_comparable
from oscnet.analysis._inference.noise import RESOLUTION, long_run_draws
from oscnet.analysis._inference.protophase import to_phases
from oscnet.analysis._inference.recordings import Recordings, Remarks, analyse
from oscnet.analysis._inference.series import PhaseSeries
from oscnet.analysis._inference.steps import Steps

_FEWEST_HORIZONS = 10  # a choice: the default horizon fits this many times into the recordings


@attrs.frozen
class PredictiveScore(Analysis):
    """How well a network predicts phases, and whether it does better than another.

    The network is run without noise from each observed state for `horizon`, and compared with what was
    observed then. ``skill = 1 − (error / steady error)²``, where the steady error is that of each oscillator
    turning at its observed mean rate. As in `Fit`, phases that run unevenly within each cycle are first made
    even, and those with jitter are averaged over a few samples. Call it on a phase Dataset, or on a list of
    them, which are pooled. Use data that the network was not fitted to.

    Parameters
    ----------
    network : Network
        The model to score. Its phases must be its whole state, and it may have no delay.
    horizon : float, optional
        How far ahead to predict, in the data's unit of time. By default one cycle, or less in a short
        recording.
    baseline : Network, optional
        A second model of the same oscillators, scored on the same steps.
    relative : bool, default False
        Whether to leave out the error that all oscillators share. An animal changes its pace as it likes,
        which no coupling predicts; this scores the pattern of its legs alone.

    Returns
    -------
    xarray.Dataset
        ``error``
            The root-mean-square residual, in radians.
        ``skill``, ``skill_lower``, ``skill_upper``
            1 for a perfect prediction and 0 for one as good as steady turning, with its 95% interval.
        ``difference``, ``difference_lower``, ``difference_upper``
            With a `baseline`: the network's skill less the baseline's, with its 95% interval.
        ``horizon``
            As used: a whole number of samples.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import PredictiveScore
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> coupled = Network(Chain(6), Kuramoto(1.0), omega=8, noise=0.05)
    >>> run = coupled.simulate(60, sample_interval=0.05, seed=0)
    >>> score = PredictiveScore(coupled, baseline=coupled.replace(strength=0))(run)
    >>> bool(score.difference_lower > 0)
    True
    """

    network: Network
    horizon: float | None = checked(
        lambda value, name: None if value is None else positive(value, name), "horizon", default=None
    )
    baseline: Network | None = attrs.field(default=None, kw_only=True)
    relative: bool = attrs.field(default=False, kw_only=True, validator=attrs.validators.in_((False, True)))

    def __attrs_post_init__(self) -> None:
        for network in self._networks:
            require_comparable(network)
            if network.size != self.network.size:
                raise ValueError(
                    f"The network has {self.network.size} oscillators and the baseline {network.size}. "
                    "Build both to the size of the data."
                )
        if self.relative and self.network.size < 2:
            raise ValueError("One oscillator has no phase relative to others. Leave relative out.")

    def __call__(self, data: Recordings) -> xr.Dataset:
        """Score the network on one phase Dataset, or on a list of them."""
        return analyse(self, data, self.network.size, self._score).drop_vars("notes")

    @property
    def _networks(self) -> list[Network]:
        return [self.network] if self.baseline is None else [self.network, self.baseline]

    def _horizon_for(self, pool: list[PhaseSeries]) -> float:
        durations = [np.ptp(series.time) for series in pool]
        if self.horizon is None:
            rate = np.abs(pool[np.argmax(durations)].rate).max()
            longest = min(sum(durations) / _FEWEST_HORIZONS, max(durations) / 2)
            return 2 * np.pi / max(rate, 2 * np.pi / longest)
        if self.horizon > max(durations) / 2:
            raise ValueError(
                f"horizon is {self.horizon:g}, but the recording lasts {max(durations):g}. Use half at most."
            )
        return self.horizon

    def _score(self, pool: list[PhaseSeries], remarks: Remarks) -> xr.Dataset:
        if not any(map(feels_absolute_phase, self._networks)):
            pool = to_phases(pool)
        # The blocks depend on the data alone, so that every model faces the same test.
        length = best_length(pool, longest_length(pool, 0.0))
        steps = Steps.of(pool, dependencies(*self._networks), length, self._horizon_for(pool))
        residuals = [
            steps.null_residual,
            *(flow.accurate_residual(Equations(one), steps)[1] for one in self._networks),
        ]
        steady, own, *other = (self._losses(residual, steps) for residual in residuals)
        steady = np.maximum(steady, RESOLUTION**2 * steps.usable.sum(axis=1))
        horizon = float(np.median(steps.duration))
        overlap = max(round(horizon / np.median(np.abs(np.diff(steps.time)))), 1)

        result = {"error": ((), np.sqrt(own.sum() / steps.usable.sum()), {"units": "rad"})}
        result |= _ratio("skill", steady - own, steady, overlap)
        for baseline in other:
            result |= _ratio("difference", baseline - own, steady, overlap)
        return xr.Dataset(result).assign(horizon=horizon)

    def _losses(self, residual: Floats, steps: Steps) -> Floats:
        """The sum of the squared residuals at each step."""
        if self.relative:
            residual = residual - np.angle(
                np.sum(steps.usable * np.exp(1j * residual), axis=1, keepdims=True)
            )
        return np.sum(steps.usable * wrapped(residual) ** 2, axis=1)


def _ratio(name: str, gain: Floats, steady: Floats, overlap: int) -> dict:
    """The ratio of two sums over steps, with its 95% interval. Steps within `overlap` share their noise."""
    ratio = gain.sum() / steady.sum()
    draws = long_run_draws(gain - ratio * steady, overlap, fewest=1) / steady.sum()
    margin = special.stdtrit(len(draws), 0.975) * np.sqrt(np.mean(draws**2))
    return {name: ratio, f"{name}_lower": ratio - margin, f"{name}_upper": ratio + margin}
