"""Whether the sweep's ridge lies where Appendix B says that the wave is stable."""

import attrs
import numpy as np
import xarray as xr

from oscnet._paper.pipeline import SWEEP_DURATION
from oscnet._support.values import wrapped
from oscnet.millipede import equilibrium_lines

_SETTLED = 7  # relaxation times


@attrs.frozen
class Ridge:
    """For one wavenumber, the β of greatest r_wavy at each α, against the line β = α + 2Φ₀.

    Towards the ends of its stable part the chain relaxes too slowly to settle within the sweep, so `offset`
    (the greatest, in radians) and `lowest` (r_wavy) are taken where it has had seven relaxation times.
    `highest_where_unstable` is likewise taken on the middle two thirds of the unstable part.
    """

    k: float
    grid_step: float
    offset: float
    lowest: float
    highest_where_unstable: float

    @classmethod
    def of(cls, r_wavy: xr.DataArray, legs: int) -> "Ridge":
        k, beta = float(r_wavy["k"]), r_wavy["beta"].values
        line = equilibrium_lines(k, legs=legs, points=r_wavy.sizes["alpha"]).sel(line="wave")
        height = r_wavy.transpose("alpha", "beta").values
        growth = line["eigenvalue_real"].values * SWEEP_DURATION
        settled = growth < -_SETTLED
        offset = np.abs(wrapped(beta[height.argmax(axis=1)] - line["beta"].values))
        on_line = height[np.arange(len(height)), np.abs(beta - line["beta"].values[:, None]).argmin(axis=1)]
        return cls(
            k=k,
            grid_step=float(beta[1] - beta[0]),
            offset=float(offset[settled].max()),
            lowest=float(height.max(axis=1)[settled].min()),
            highest_where_unstable=float(on_line[growth > growth.max() / 2].max()),
        )

    @property
    def is_on_stable_line(self) -> bool:
        return self.offset <= self.grid_step and self.highest_where_unstable < self.lowest
