"""The wavenumber of one row of oscillators, or of a left and a right row together."""

import warnings
from typing import Any, ClassVar

import attrs
import numpy as np
import xarray as xr
from scipy import fft

from oscnet._io.dataset import phase_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, checked, finite_array, whole, wrapped
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._row import SIDES, rows_of, side_lag, why_no_rows
from oscnet.analysis._strobing import is_strobed, mean_steps, warn_of_strobing
from oscnet.analysis._wave_search import BLOCK, Search, best_waves

_RESOLUTION = 1e-6
_MOST_SAMPLES = 20_000  # of a recording; chosen, since more change k by far less than its interval
_LEAST_LOCKING = 0.4  # of neighbours in a recording; tuned on unrelated signals and on a centipede


def _bounds(value: Any, name: str) -> tuple[float, float] | None:
    if value is None:
        return None
    pair = finite_array(value, name)
    if pair.shape != (2,) or pair[0] >= pair[1]:
        raise ValueError(f"{name} must be (lowest k, highest k), such as (-3.5, -2.5), not {value!r}.")
    return float(pair[0]), float(pair[1])


@attrs.frozen
class Wavenumber(Analysis):
    """The number of waves on the body: the `k` whose `r_wavy`, averaged over time, is greatest.

    ``r_wavy = |mean over n of exp(i(θₙ + 2πkn/(N − 1)))|`` for the places n = 0 … N − 1 of a row. The places
    are the coordinate `place` if there is one, and else the oscillators' order. With a left and a right row,
    one `k` serves both, and `r_wavy` is the mean of theirs.

    Parts that make no row, such as several points on one leg or unrelated signals, get NaN and a warning.

    Parameters
    ----------
    bounds : (float, float), optional
        The lowest and the highest k. By default ±(N − 1)/2, beyond which waves alias.
    shuffles : int, default 199
        How many random orders give the `p_value`; 0 leaves it out.

    Returns
    -------
    xarray.Dataset
        `k`, with its 95% interval from `k_lower` to `k_upper`, and `r_wavy`. `direction` is "tail to head"
        (k < 0), "head to tail", or "none" where the interval reaches synchrony or anti-phase. `p_value` is
        the chance that the oscillators in a random order make as good a wave. Two rows also give
        `k_by_side(side)`, and `side_lag`, the radians by which the right row leads the left.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", eq. 2.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import Wavenumber
    >>> wave = Wavenumber()(phase_dataset([2 * np.pi * 3 * np.linspace(0, 1, 28)], [0]))
    >>> round(wave.k.item(), 3), wave.direction.item()
    (-3.0, 'tail to head')
    """

    final_samples: ClassVar[int] = 1
    batched: ClassVar[bool] = True

    bounds: tuple[float, float] | None = checked(_bounds, "bounds", default=None)
    shuffles: int = checked(lambda value, name: whole(value, name, 0), "shuffles", default=199, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        if phase.sizes["oscillator"] == 1 and "method" in data:
            raise ValueError(
                f"A wave needs at least two oscillators, but there is only {phase['oscillator'].item()}. In "
                "a recording, the other parts were probably not recognised, or showed no rhythm: name them "
                "with legs (--legs), or with midline (--midline) for a body without legs."
            )
        reason = why_no_wave(data) if phase.sizes["oscillator"] > 1 else None
        if reason:
            warnings.warn(f"There is no wavenumber, since {reason}.", OscnetWarning, stacklevel=2)
            rows = np.full((*phase.shape[:-2], 1, 1, phase.shape[-1]), np.nan)
        else:
            rows = _without_strobed(rows_of(_excerpt(phase) if "method" in data else phase))
        per_lag = (rows.shape[-1] - 1) / (2 * np.pi)
        lag, r_wavy, lag_margin, p_value = self._waves(rows, self.shuffles)
        k, margin = lag * per_lag, lag_margin * per_lag
        self._warn_on_bounds(k)
        numbers = {"k": k, "r_wavy": r_wavy, "k_lower": k - margin, "k_upper": k + margin}
        if self.shuffles:
            numbers["p_value"] = p_value
        dims = phase.dims[:-2]
        result = xr.Dataset(
            {name: (dims, values, {"units": "1"}) for name, values in numbers.items()}
            | {"direction": (dims, _direction(lag, lag_margin))},
            phase.isel(time=0, oscillator=0, drop=True).coords,
        )
        if rows.shape[-2] == len(SIDES):
            each = np.stack([self._waves(rows[..., [row], :], 0)[0] for row in range(len(SIDES))], axis=-1)
            if self.bounds is None:  # near anti-phase, each side's k takes the same alias as the joint one
                each = lag[..., None] + wrapped(each - lag[..., None])
            result["k_by_side"] = ((*dims, "side"), each * per_lag, {"units": "1"})
            result["side_lag"] = (dims, side_lag(rows), {"units": "rad"})
            result.coords["side"] = list(SIDES)
        return stamped(result, self, data)

    def _waves(self, rows: Floats, shuffles: int) -> Floats:
        """Each row has a phase of its own at each time, so a second row counts as further samples."""
        count = rows.shape[-1]
        runs = rows.reshape(-1, rows.shape[-3] * rows.shape[-2], count)
        search = self._search(count, (count - 1) / (2 * np.pi))
        orders = np.random.default_rng(0).permuted(np.tile(np.arange(count), (shuffles, 1)), axis=1)
        size = max(1, BLOCK // (runs.shape[1] * search.points))
        found = np.empty((4, len(runs)))
        for start in range(0, len(runs), size):
            found[:, start : start + size] = best_waves(runs[start : start + size], search, orders)
        return found.reshape(4, *rows.shape[:-3])

    def _search(self, count: int, per_lag: float) -> Search:
        points = 2 * fft.next_fast_len(4 * count)
        if self.bounds is None:
            return Search(-np.pi, np.pi, points, periodic=True)
        lowest, highest = self.bounds
        if highest - lowest > count - 1:
            raise ValueError(
                f"With {count} oscillators, k and k + {count - 1} are the same wave. "
                f"Give bounds at most {count - 1} apart, or none."
            )
        return Search(lowest / per_lag, highest / per_lag, points, periodic=False)

    def _warn_on_bounds(self, k: Floats) -> None:
        for bound in self.bounds or ():
            if (np.abs(k - bound) < _RESOLUTION).any():
                warnings.warn(
                    f"The best wavenumber sits on the bound k = {bound:g}, so a better one may lie beyond "
                    "it. Widen the bounds, or leave them out.",
                    OscnetWarning,
                    stacklevel=3,
                )


def why_no_wave(data: xr.Dataset) -> str | None:
    """What speaks against a wavenumber: the body's plan; or in a recording, neighbours that keep no lag."""
    phase = phase_of(data)
    reason = why_no_rows(phase)
    if reason or "method" not in data or phase.ndim > 2:
        return reason
    if (data["method"] == "surging").any():
        return "the points' speeds show the period of a crawl, and not how its wave travels"
    lags = np.diff(rows_of(_excerpt(phase)), axis=-1)
    shared = np.sum(~np.isnan(lags), axis=0)
    locking = np.abs(np.nansum(np.exp(1j * lags), axis=0))[shared > 0] / shared[shared > 0]
    return "neighbours keep no steady lag" if len(locking) and np.median(locking) < _LEAST_LOCKING else None


def _excerpt(phase: xr.DataArray) -> xr.DataArray:
    """Spans from all through a long recording, in the times at which some phase is known."""
    if phase.ndim > 2 or len(phase) <= _MOST_SAMPLES:
        return phase
    known = np.flatnonzero(~np.isnan(phase.values).all(axis=1))
    return (
        phase[known[np.arange(len(known)) // 100 % (1 + len(known) // _MOST_SAMPLES) == 0]]
        if len(known)
        else phase
    )


def _without_strobed(rows: Floats) -> Floats:
    drift = np.diff(mean_steps(rows.swapaxes(-2, -3)), axis=-1)
    strobed = is_strobed(drift, rows.shape[-3]).mean(axis=(-2, -1)) > 1 / 4
    if not strobed.any():
        return rows
    warn_of_strobing("The wavenumber is NaN.")
    return np.where(strobed[..., None, None, None], np.nan, rows)


def _direction(lag: Floats, margin: Floats) -> np.ndarray:
    lead = wrapped(lag)
    travels = np.minimum(np.abs(lead), np.pi - np.abs(lead)) > np.fmax(margin, _RESOLUTION**2)
    return np.where(travels, np.where(lead < 0, "tail to head", "head to tail"), "none")
