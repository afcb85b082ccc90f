"""How well a model foretells phases: for choosing between models on data that neither was fitted to."""

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.values import checked, positive, wrapped
from oscnet.analysis._base import Analysis
from oscnet.analysis._inference import flow
from oscnet.analysis._inference.blocks import best_length, longest_length
from oscnet.analysis._inference.model import require_comparable
from oscnet.analysis._inference.noise import RESOLUTION
from oscnet.analysis._inference.series import PhaseSeries, Recordings, Remarks, analyse
from oscnet.analysis._inference.steps import Steps


@attrs.frozen
class PredictiveScore(Analysis):
    """Run the network, without noise, from each observed state for `horizon`, and compare with the data.

    `horizon` is by default one cycle, or a tenth of the recording if that is less.

    error: the root-mean-square miss, in radians. Of two models, prefer the one with the smaller.
    skill: 1 − (error / that of each oscillator turning steadily at its observed rate)². At best 1.
    horizon: as used, a whole number of samples.
    """

    network: Network
    horizon: float | None = checked(
        lambda value, name: None if value is None else positive(value, name), "horizon", default=None
    )

    def __attrs_post_init__(self) -> None:
        require_comparable(self.network)

    def __call__(self, data: Recordings) -> xr.Dataset:
        return analyse(self, data, self.network.size, self._score).drop_vars("notes")

    def _score(self, pool: list[PhaseSeries], remarks: Remarks) -> xr.Dataset:
        longest = max(pool, key=lambda series: len(series.time))
        duration = np.ptp(longest.time)
        if self.horizon is not None and self.horizon > duration / 2:
            raise ValueError(
                f"horizon is {self.horizon:g}, but the recording lasts {duration:g}. Use half at most."
            )
        horizon = self.horizon or 2 * np.pi / max(np.abs(longest.rate).max(), 20 * np.pi / duration)
        # The blocks depend on the data alone, so that every model faces the same test.
        steps = Steps.of(pool, self.network, best_length(pool, longest_length(pool, 0.0)), horizon)
        _, miss = flow.accurate_residual(self.network, steps)
        error, steady_error = (
            np.sqrt(np.mean(wrapped(misses[steps.usable]) ** 2)) for misses in (miss, steps.null_residual)
        )
        return xr.Dataset(
            {
                "error": ((), error, {"units": "rad"}),
                "skill": 1 - (error / max(steady_error, RESOLUTION)) ** 2,
                "horizon": np.median(steps.duration),
            }
        )
