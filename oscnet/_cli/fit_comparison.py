"""Several couplings fitted to part of the recordings, and scored on the rest."""

import warnings
from typing import Any

import attrs
import numpy as np
import xarray as xr

from oscnet import OscnetWarning
from oscnet._cli.output import print_table, say
from oscnet.analysis import Bouts, Fit, PredictiveScore
from oscnet.couplings import Kuramoto

UNCOUPLED = "uncoupled"

# Choices: a third is held back, by whole bouts if there are enough of them.
_PARTS = 3
_FEWEST_BOUTS = 6

_SCORES = [f"{name}{end}" for name in ("skill", "difference") for end in ("", "_lower", "_upper")]


def bouts_of(walk: xr.Dataset) -> list[xr.Dataset]:
    found = Bouts()(walk)
    return [
        walk.sel(time=slice(*span)) for span in zip(found["start"].values, found["stop"].values, strict=True)
    ]


def held_back_scores(fits: dict[str, Fit], walks: list[xr.Dataset]) -> xr.Dataset:
    """By `candidate`: the skill of each, and of uncoupled legs, and its difference from the first's."""
    training, held_back, what = _split([bout for walk in walks for bout in bouts_of(walk)])
    first = next(iter(fits.values())).network
    fits = fits | {UNCOUPLED: Fit(attrs.evolve(first, coupling=Kuramoto(0.0), layers=()), "omega")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OscnetWarning)  # of intervals, which play no part in a prediction
        networks = [fit.fitted_network(fit(training)) for fit in fits.values()]
    scores = [PredictiveScore(one, baseline=networks[0], relative=True)(held_back) for one in networks]
    return xr.Dataset(
        {name: ("candidate", [score[name].item() for score in scores]) for name in _SCORES},
        {"candidate": list(fits)},
    ).assign(held_back=what, horizon=scores[0]["horizon"].item())


def _split(bouts: list[xr.Dataset]) -> tuple[list[xr.Dataset], list[xr.Dataset], str]:
    if len(bouts) >= _FEWEST_BOUTS:
        held_back = bouts[1::_PARTS]
        training = [bout for number, bout in enumerate(bouts) if number % _PARTS != 1]
        return training, held_back, f"{len(held_back)} of {len(bouts)} bouts"
    cuts = [(bout, bout.sizes["time"] * (_PARTS - 1) // _PARTS) for bout in bouts]
    return (
        [bout.isel(time=slice(cut)) for bout, cut in cuts],
        [bout.isel(time=slice(cut, None)) for bout, cut in cuts],
        "the last third" + " of each bout" * (len(bouts) > 1),
    )


def summary_of(result: xr.Dataset) -> dict[str, Any]:
    return {
        "held_back": result["held_back"].item(),
        "horizon": result["horizon"].item(),
        "candidates": {
            str(candidate): {name: result[name].values[row] for name in _SCORES}
            for row, candidate in enumerate(result["candidate"].values)
        },
    }


def print_report(result: xr.Dataset) -> None:
    summary = summary_of(result)
    first = next(iter(summary["candidates"]))
    ahead = f"{summary['horizon']:.3g} {result.attrs['time_units']} ahead"
    say(
        f"\nSkill at predicting the legs' relative phases {ahead}, "
        f"on {summary['held_back']}, after fitting to the rest:"
    )
    print_table(
        ["coupling", "skill", "95% interval", f"difference from {first}", "95% interval", ""],
        (
            [name, *_cells(scores, "skill"), *(["", "", ""] if name == first else _difference(scores))]
            for name, scores in summary["candidates"].items()
        ),
    )


def _cells(scores: dict[str, float], name: str) -> list[str]:
    return [f"{scores[name]:.4f}", f"{scores[f'{name}_lower']:.4f} to {scores[f'{name}_upper']:.4f}"]


def _difference(scores: dict[str, float]) -> list[str]:
    signs = np.sign([scores["difference_lower"], scores["difference_upper"]]).sum()
    return [*_cells(scores, "difference"), {2: "better", -2: "worse"}.get(signs, "no clear difference")]
