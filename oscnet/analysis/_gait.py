"""The name of a gait, from the lags between its legs."""

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.values import Floats
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._row import rows_of, why_no_rows
from oscnet.analysis._strides import Strides
from oscnet.ingest._series import known_median

NO_NAME = "none"

# Derived: half the way from one named pattern to the next, in cycles.
_QUADRUPED_TOLERANCE = 1 / 8
_TOGETHER = 1 / 12
# Chosen: real tripods, such as a fly's, fall about 0.1 short of ½.
_HEXAPOD = {"wave": (0.08, 0.25), "tetrapod": (0.25, 0.375), "tripod": (0.375, 0.625)}
_LEAST_LOCKING = 0.5  # chosen: below it, a mean lag describes few of the strides
_FEWEST_PAIRS_IN_A_WAVE = 5


@attrs.frozen
class Gait(Analysis):
    """The usual name of the gait, where it has one. It needs the coordinates `side` and `place`.

    Lags are in cycles. Left and right alternate if they are ½ apart, and are together if 0 apart.

    ===== ======================================================================================
    legs  names
    ===== ======================================================================================
    2     "walk" or "run" as the duty factor is above ½ or below, if they alternate; or "hop"
    4     if the pairs alternate, "pace", "lateral-sequence walk", "trot" or "diagonal-sequence
          walk", as the foreleg follows the hind leg by 0, ¼, ½ or ¾; "pronk", "bound" or
          "half-bound" if the hind legs are together; else "canter", "transverse gallop" or
          "rotary gallop"
    6     "tripod", "tetrapod" or "wave", as a leg follows the one behind it by ½, ⅓ or ⅙
    8     "alternating tetrapod", or as for more legs
    more  "direct wave" from tail to head, or "retrograde wave" from head to tail
    ===== ======================================================================================

    Returns
    -------
    xarray.Dataset
        `gait`, which is "none" where the lags are unsteady or fit no name.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phases_from_events
    >>> from oscnet.analysis import Gait
    >>> beats = np.arange(10)
    >>> walk = phases_from_events({"LF": beats, "RH": beats, "RF": beats + 0.5, "LH": beats + 0.5})
    >>> Gait()(walk).gait.item()
    'trot'
    """

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        names = np.full(phase.shape[:-2], NO_NAME, dtype="U24")
        for run in np.ndindex(names.shape):
            names[run] = _name(data.isel(dict(zip(phase.dims, run, strict=False))))
        result = xr.Dataset(
            {"gait": (phase.dims[:-2], names)}, phase.isel(time=0, oscillator=0, drop=True).coords
        )
        return stamped(result, self, data)


def _name(data: xr.Dataset) -> str:
    phase = phase_of(data)
    is_midline = "method" in data and not np.isin(data["method"], ["orbit", "hilbert", "events"]).any()
    if not {"side", "place"} <= set(phase.coords) or is_midline or phase.shape[1] < 2:
        return NO_NAME
    if sorted(phase["side"].values) == ["left", "right"] and not np.ptp(phase["place"].values):
        return _biped(_lag(*phase.values.T), data)
    if why_no_rows(phase):
        return NO_NAME
    rows = rows_of(phase)
    sides, pairs = rows.shape[1:]
    if (sides, pairs) == (2, 2):
        return _quadruped(*rows[:, 0].T, *rows[:, 1].T)
    behind = _lag(rows[..., 1:], rows[..., :-1])
    alternate = sides == 2 and _near(_lag(rows[:, 0], rows[:, 1]), 1 / 2, 1 / 4)
    if pairs == 3 and alternate:
        return next((name for name, (low, high) in _HEXAPOD.items() if low <= behind % 1 < high), NO_NAME)
    if pairs == 4 and alternate and _near(behind, 1 / 2):
        return "alternating tetrapod"
    is_wave = sides * pairs >= 8 or pairs >= _FEWEST_PAIRS_IN_A_WAVE
    if is_wave and abs(behind) * (pairs - 1) > 1 / 4 and abs(behind) < 1 / 2 - _TOGETHER:
        return "direct wave" if behind > 0 else "retrograde wave"
    return NO_NAME


def _biped(lag: float, data: xr.Dataset) -> str:
    duty = known_median(Strides()(data)["duty_factor"].values, None)
    if np.isnan(duty):  # any two signals may be called left and right
        return NO_NAME
    if _near(lag, 1 / 2):
        return "walk" if duty > 1 / 2 else "run"
    return "hop" if _near(lag, 0) else NO_NAME


def _quadruped(left_fore: Floats, left_hind: Floats, right_fore: Floats, right_hind: Floats) -> str:
    fore, hind = _lag(left_fore, right_fore), _lag(left_hind, right_hind)
    follows = _lag(np.array([left_hind, right_hind]), np.array([left_fore, right_fore]))
    if _near(fore, 1 / 2) and _near(hind, 1 / 2) and not np.isnan(follows):
        return ("pace", "lateral-sequence walk", "trot", "diagonal-sequence walk")[round(4 * follows) % 4]
    if np.isnan(fore + hind + _lag(left_hind, left_fore)) or _near(fore, 1 / 2) or _near(hind, 1 / 2):
        return NO_NAME
    if _near(hind, 0, _TOGETHER):
        if not _near(fore, 0, _TOGETHER):
            return "half-bound"
        return "pronk" if _near(follows, 0) else "bound"
    if fore * hind < 0:
        return "rotary gallop"
    diagonals = _lag(left_hind, right_fore), _lag(right_hind, left_fore)
    return "canter" if any(_near(lag, 0, _TOGETHER) for lag in diagonals) else "transverse gallop"


def _lag(leader: Floats, follower: Floats) -> float:
    """In cycles within ±½; NaN if it is not steady."""
    difference = (leader - follower)[~np.isnan(leader - follower)]
    mean = np.exp(1j * difference).sum() / max(len(difference), 1)
    return float(np.angle(mean) / (2 * np.pi)) if abs(mean) > _LEAST_LOCKING else np.nan


def _near(lag: float, target: float, tolerance: float = _QUADRUPED_TOLERANCE) -> bool:
    return abs((lag - target + 1 / 2) % 1 - 1 / 2) <= tolerance
