"""What `oscnet fit` shows of a result: a table, the stability, and the recording beside a simulation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import Network, phase_dataset, plots
from oscnet._cli.fit_body import Body
from oscnet._cli.fit_comparison import bouts_of
from oscnet._cli.output import print_table, say
from oscnet._support.values import Floats, wrapped
from oscnet.analysis import LinearStability
from oscnet.analysis._inference.model import feels_absolute_phase
from oscnet.plots._one_run import label_oscillators, one_run
from oscnet.plots._style import literal, ticks_in_pi, time_label

_MAPPED_CYCLES = 12
_MOST_POINTS = 1000


def stability_of(network: Network, result: xr.Dataset, walk: xr.Dataset) -> xr.Dataset:
    """That of the fitted model's locked state nearest the gait in the second half of the recording."""
    if not result["determined"].all() or feels_absolute_phase(network):
        stability = "not defined" if feels_absolute_phase(network) else "undetermined"
        return xr.Dataset({"stability": stability, "relaxation_time": np.nan})
    phase = one_run(walk).dropna("time", how="all").values
    gait = phase_dataset([np.append(0, -np.cumsum(_mean_leads(phase[len(phase) // 2 :])))], [0.0])
    found = LinearStability(network, count=1)(gait)
    return xr.Dataset({name: found[name].item() for name in ("stability", "relaxation_time")})


def _mean_leads(phase: Floats) -> Floats:
    """By how much each leg leads the next. A pair that is never seen gets the lead of the others."""
    sums = np.nansum(np.exp(-1j * np.diff(phase, axis=1)), axis=0)
    return np.angle(np.where(sums == 0, sums.sum(), sums))


def summary_of(result: xr.Dataset) -> dict[str, Any]:
    def rows(dim: str, prefix: str = "") -> dict[str, dict[str, float]]:
        return {
            str(label): {name: result[prefix + name].values[row] for name in ("estimate", "lower", "upper")}
            for row, label in enumerate(result[dim].values)
        }

    parameters = rows("parameter")
    for numbers, determined in zip(parameters.values(), result["determined"].values, strict=True):
        numbers["estimate"] = numbers["estimate"] if determined else np.nan
    return {
        "time_units": result.attrs["time_units"],
        "parameters": parameters,
        "undetermined": result["parameter"].values[~result["determined"].values],
        "combinations": rows("combination", "combination_"),
        **{name: result[name].item() for name in ("noise", "jitter", "stability", "relaxation_time")},
        "notes": result["notes"].item().splitlines(),
    }


def print_report(result: xr.Dataset) -> None:
    summary = summary_of(result)
    say(f"{result['topology'].item()}\n")
    legs = {f"omega[{number}]": f" ({name})" for number, name in enumerate(result["oscillator"].values)}
    angles = set(result["parameter"].values[result["units"].values == "rad"])
    quantities = summary["parameters"] | summary["combinations"]
    print_table(
        ["parameter", "estimate", "95% interval", "in π"],
        (
            [label + legs.get(label, ""), *_cells(**numbers, is_angle=label.split()[0] in angles)]
            for label, numbers in quantities.items()
        ),
    )
    units = summary["time_units"]
    say(f"\nTime in {units}. Noise D is about {summary['noise']:.2g}; jitter {summary['jitter']:.2g} rad.")
    slowest = summary["relaxation_time"]
    relaxing = f"; the slowest mode relaxes in {slowest:.3g} {units}" if np.isfinite(slowest) else ""
    say(f"Stability of the fitted gait: {summary['stability']}{relaxing}.")
    for note in summary["notes"]:
        say(f"Note: {note}")


def _cells(estimate: float, lower: float, upper: float, is_angle: bool) -> list[str]:
    if np.isnan(estimate):
        return ["undetermined", "", ""]
    in_pi = f"{estimate / np.pi:.3f} ({lower / np.pi:.3f} to {upper / np.pi:.3f})" if is_angle else ""
    return [f"{estimate:.4g}", f"{lower:.4g} to {upper:.4g}", in_pi]


def comparison(network: Network, result: xr.Dataset, body: Body, name: str) -> Figure:
    """The first recording's fullest bout, and the fitted model run from its start with the measured noise."""
    bouts = [one_run(bout) for bout in bouts_of(body.walks[0])]
    most = max(bout.count("oscillator").max().item() for bout in bouts)
    phase = max(bouts, key=lambda bout: (bout.count("oscillator") == most).sum().item())
    known = phase.count("oscillator").values
    phase = phase[np.argmax(known >= 0.9 * known.max()) :]
    time = phase["time"].values
    run = network.replace({"network.noise": result["noise"].item()}).simulate(
        time[-1] - time[0],
        initial_phase=_filled(phase.values[0]),
        sample_interval=float(np.median(np.diff(time))),
        seed=0,
    )
    run = run.assign_coords(
        time=("time", run["time"].values + time[0], phase["time"].attrs),
        oscillator=phase["oscillator"].values,
    )
    rate = np.abs(run["phase"].values[-1] - run["phase"].values[0]).max() / (time[-1] - time[0])
    mapped = slice(None, time[0] + _MAPPED_CYCLES * 2 * np.pi / rate if rate else None)

    figure = Figure(figsize=(12, 7), layout="constrained")
    axes = figure.subplots(2, 2, sharey="row")
    model = "fitted model" if result["determined"].all() else "one of many models that fit"
    panels = {literal(name): phase.to_dataset(), f"{model}, simulated": run}
    pairs = np.concatenate([[row[:-1], row[1:]] for row in body.rows], axis=1)
    centre = float(np.angle(np.nansum(np.exp(1j * (phase.values[:, pairs[0]] - phase.values[:, pairs[1]])))))
    for (title, data), (above, below) in zip(panels.items(), axes.T, strict=True):
        plots.phase_map(data.sel(time=mapped).isel(oscillator=np.concatenate(body.rows)), ax=above).set_title(
            title
        )
        _draw_leads(data, pairs, centre, below)
    return figure


def _filled(state: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(state))
    return np.interp(np.arange(len(state)), known, np.unwrap(state[known]))


def _draw_leads(data: xr.Dataset, pairs: np.ndarray, centre: float, ax: Axes) -> None:
    phase = one_run(data)[:: 1 + data.sizes["time"] // _MOST_POINTS]
    leads = centre + wrapped(phase.values[:, pairs[0]] - phase.values[:, pairs[1]] - centre)
    time, pair = np.meshgrid(phase["time"].values, np.arange(leads.shape[1]), indexing="ij")
    dots = ax.scatter(time, leads, 2, pair, linewidths=0, rasterized=True)
    legs = ax.figure.colorbar(dots, ax=ax).ax.yaxis
    legs.set_inverted(True)
    label_oscillators(legs, phase[:, pairs[0]])
    ax.set(xlabel=time_label(data), ylabel="each leg's lead over the next (rad)")
    ax.margins(x=0)
    ticks_in_pi(ax.yaxis)
