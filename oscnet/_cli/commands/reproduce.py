"""`oscnet reproduce`: the paper's pipeline and figures."""

import gc
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs
import typer

from oscnet._cli.figure_format import FigureFormat, FormatOption
from oscnet._cli.output import (
    JsonFlag,
    OverwriteFlag,
    claim,
    notify,
    print_json,
    print_table,
    save_figure,
    say,
)
from oscnet._support.progress import progress_bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from oscnet._paper.pipeline import Reproduction

_COARSE, _FULL = 201, 2001


def reproduce(
    out: Annotated[Path, typer.Option(help="The folder for the figures and data.")] = Path("reproduction"),
    points: Annotated[
        int | None,
        typer.Option(min=21, help=f"Values of alpha, and of beta, in the sweep. [default: {_COARSE}]"),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help=f"Sweep the paper's own grid, {_FULL} by {_FULL}. Takes minutes.")
    ] = False,
    as_json: JsonFlag = False,
    overwrite: OverwriteFlag = False,
    figure_format: FormatOption = FigureFormat.png,
) -> None:
    """Run the paper from end to end, on a synthetic walk.

    Writes a noisy 31-leg walk as a DeepLabCut file, reads its phases and wavenumber, and fits the model.
    Sweeps alpha and beta, simulates the paper's example and finds its stability. Draws figures 3 to 7 and B1
    to B5, and prints its numbers beside the paper's. If the sweep is interrupted, the same command goes on
    from where it stopped.
    """
    if full and points is not None:
        raise ValueError(f"--full means --points {_FULL}. Give only one of them.")
    from oscnet import save
    from oscnet._paper import published
    from oscnet._paper.comparison import compare
    from oscnet._paper.pipeline import Reproduction, sweep_lags
    from oscnet._paper.ridge import Ridge
    from oscnet._paper.walk import Walk

    points = _FULL if full else points or _COARSE
    drawings = {out / f"{name}.{figure_format}": draw for name, draw in _drawings().items()}
    tracks, store = out / "synthetic_walk.csv", out / f"unfinished-sweep-{points}"
    data = {name: out / f"{name}.nc" for name in ("phases", "fit", "sweep", "example", "stability")}
    files = [tracks, *data.values(), *drawings]
    claim(files, overwrite or store.is_dir())  # what an unfinished run left is its own to replace

    notify("1/4 Measuring and fitting a synthetic walk")
    walk = Walk.through_file(tracks)
    save(walk.phases, data["phases"])
    save(walk.fit, data["fit"])
    notify(f"2/4 Sweeping alpha and beta, {points} by {points}")
    grid = sweep_lags(points, store)
    save(grid, data["sweep"])
    notify("3/4 Simulating the paper's example")
    results = Reproduction.of(walk, grid)
    save(results.example.run, data["example"])
    save(results.example.stability, data["stability"])
    notify("4/4 Drawing")
    with progress_bar("figures", len(drawings)) as advance:
        for path, draw in drawings.items():
            save_figure(draw(results), path)
            gc.collect()  # a figure of the full grid is large, and only the cycle collector frees it
            advance(1)
    shutil.rmtree(store)

    ridges = [Ridge.of(r_wavy, published.STEPPING_LEGS) for r_wavy in grid["r_wavy"]]
    rows, agrees = compare(results, ridges), all(ridge.is_on_stable_line for ridge in ridges)
    if as_json:
        print_json(
            {
                "results": {row.key: row.value for row in rows},
                "paper": {row.key: row.paper for row in rows if row.paper},
                "ridges": [attrs.asdict(ridge) for ridge in ridges],
                "ridge_on_stable_line": agrees,
                "files": files,
            }
        )
    else:
        print_table(["quantity", "here", "paper"], [row.cells for row in rows])
        say(f"\nThe figures and data are in {out}.")
    if not agrees:
        raise ValueError(
            f"The sweep's ridge is not on the stable line of Appendix B. See {out}/figure_B2.{figure_format}."
        )


def _drawings() -> "dict[str, Callable[[Reproduction], Figure]]":
    from oscnet._paper import appendix, figures

    return {
        "figure_3": figures.one_leg,
        "figure_4": figures.measured_wave,
        "figure_5": figures.ridge,
        "figure_6": figures.simulated_wave,
        "figure_7": figures.wavenumbers,
        "figure_B1": appendix.equilibria,
        "figure_B2": appendix.three_waves,
        "figure_B3": appendix.wavenumber_map,
        "figure_B4": appendix.stable_regions,
        "figure_B5": appendix.order_parameters,
        "estimate": appendix.estimate,
    }
