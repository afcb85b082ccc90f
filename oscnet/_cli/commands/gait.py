"""`oscnet gait`: the period, lags and wave of each recording, and a table over them all."""

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oscnet._cli import recordings
from oscnet._cli.figure_format import FigureFormat, FormatOption
from oscnet._cli.output import (
    USER_ERRORS,
    JsonFlag,
    OverwriteFlag,
    claim,
    notify,
    print_json,
    save_figure,
    say,
)
from oscnet._support.errors import OscnetWarning

if TYPE_CHECKING:
    import xarray as xr


def gait(
    files: Annotated[
        list[Path],
        typer.Argument(help="Tracking files, tables of signals or of footfalls, saved phases, or videos."),
    ],
    fps: recordings.FpsOption = None,
    legs: recordings.LegsOption = None,
    head: recordings.HeadOption = None,
    tail: recordings.TailOption = None,
    midline: recordings.MidlineOption = None,
    view: recordings.ViewOption = None,
    individual: recordings.IndividualOption = None,
    frames: recordings.FramesOption = None,
    method: recordings.MethodOption = "auto",
    min_likelihood: recordings.MinLikelihoodOption = None,
    period: recordings.PeriodOption = None,
    table: recordings.TableOption = None,
    project: recordings.ProjectOption = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the results.")] = Path("gait"),
    figure_format: FormatOption = FigureFormat.png,
    overwrite: OverwriteFlag = False,
    json: JsonFlag = False,
) -> None:
    """Measure the period, the lags, the strides and the wavenumber of recorded walks.

    Each file gives NAME.gait.nc, with its phases and results, and NAME.gait.png, to check them by. The
    wavenumber needs seven or more legs, in one row or two. The table of all files, with their mean and
    population standard deviation, goes to gait.csv, and those by leg and by stride to gait.legs.csv and
    gait.strides.csv. For a single file, their names start with NAME.

    Example: oscnet gait walk.csv --fps 60 --head head --tail telson --legs 'leg*'
    """
    from oscnet._cli import gait_report, gait_tables

    tracking = recordings.Tracking(
        fps=fps,
        legs=legs,
        head=head,
        tail=tail,
        midline=midline,
        view=view,
        individual=individual,
        frames=frames,
        method=method,
        min_likelihood=min_likelihood,
        period=period,
        table=table,
        project=project,
    )
    files = recordings.distinct(files)
    names = _distinct_names(files)
    results = {name: (out / f"{name}.gait.nc", out / f"{name}.gait.{figure_format}") for name in names}
    stem = f"{names[0]}.gait" if len(files) == 1 else "gait"
    csv, by_leg, by_stride = (out / f"{stem}{kind}.csv" for kind in ("", ".legs", ".strides"))
    _claim([csv, by_leg, by_stride, *(path for pair in results.values() for path in pair)], files, overwrite)

    animals, strides, failures = [], [], []
    for file, name in zip(files, names, strict=True):
        try:
            with _warnings_naming(file):
                animal, table_of_strides = _analysed(file, name, tracking, *results[name])
            animals.append(animal)
            strides.append(table_of_strides)
        except Exception as error:  # whatever one file does, the others go on
            reason = str(error) if isinstance(error, USER_ERRORS) else f"{type(error).__name__}: {error}"
            failures.append({"file": file, "error": reason})
            notify(f"error: {_naming(file, reason)}")
    if animals:
        gait_tables.write_animals(animals, csv)
        gait_tables.write_legs(animals, by_leg)
        gait_tables.write_strides(animals, strides, by_stride)
    if json:
        summary = gait_report.over_animals(animals)
        tables = {"table": csv, "leg_table": by_leg, "stride_table": by_stride}
        print_json(
            {"animals": animals, **summary, "failures": failures}
            | (tables if animals else dict.fromkeys(tables))
        )
    elif animals:
        gait_report.print_report(animals)
        say(f"\nPhases, figures, {csv.name} and the tables by leg and by stride are in {out}.")
    if failures:
        raise typer.Exit(1)


def _distinct_names(files: list[Path]) -> list[str]:
    """Stems; where two are alike, each with its folder's name, and then with a number."""
    stems = [file.stem.casefold() for file in files]  # some file systems do not tell case apart
    names: list[str] = []
    for file, stem in zip(files, stems, strict=True):
        name = base = file.stem if stems.count(stem) == 1 else f"{file.resolve().parent.name}-{file.stem}"
        copy = 1
        while name.casefold() in map(str.casefold, names):
            copy += 1
            name = f"{base}-{copy}"
        names.append(name)
    return names


def _claim(results: list[Path], files: list[Path], overwrite: bool) -> None:
    inputs = {file.resolve() for file in files}
    for path in results:
        if path.resolve() in inputs:
            raise ValueError(
                f"{path} is one of the files to read, and would be replaced. Choose another --out."
            )
    claim(results, overwrite)


def _analysed(
    file: Path, name: str, tracking: recordings.Tracking, netcdf: Path, figure: Path
) -> tuple[dict[str, Any], "xr.Dataset"]:
    from oscnet import save
    from oscnet._cli.gait_figure import gait_figure
    from oscnet._cli.gait_measures import summary_of, with_measures
    from oscnet._cli.gait_tables import stride_table

    walk = with_measures(recordings.phases_of(file, tracking, netcdf.parent), is_in_order=bool(tracking.legs))
    save(walk, netcdf)
    save_figure(gait_figure(walk, name), figure)
    animal = {"name": name, "file": file, **summary_of(walk), "netcdf": netcdf, "figure": figure}
    return animal, stride_table(walk)


@contextmanager
def _warnings_naming(file: Path) -> Iterator[None]:
    once = functools.cache(notify)  # several results may share one doubt
    with warnings.catch_warnings():
        warnings.simplefilter("always", OscnetWarning)
        warnings.showwarning = lambda message, *_, **__: once(f"warning: {_naming(file, message)}")
        yield


def _naming(file: Path, message: object) -> str:
    return str(message) if str(file) in str(message) else f"{file}: {message}"
