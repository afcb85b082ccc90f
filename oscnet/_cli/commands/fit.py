"""`oscnet fit`: a model's parameters from recordings, its stability, and a figure to check it by."""

from pathlib import Path
from typing import Annotated

import typer

from oscnet._cli import recordings
from oscnet._cli.output import JsonFlag, OverwriteFlag, claim, print_json, save_figure, say


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tracking files, tables of signals, saved phases, or videos."),
    ],
    coupling: Annotated[str, typer.Option(metavar="NAME", help="A registered coupling.")] = "millipede",
    topology: Annotated[
        str, typer.Option(metavar="NAME", help="A registered topology that is built from a count of legs.")
    ] = "chain",
    free: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="The parameters to fit, with commas between. By default omega and those of the coupling.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="The value of a fixed parameter, or a first guess at a free one. Angles are in radians; "
            "several values take commas. May be repeated.",
        ),
    ] = None,
    omega_each: Annotated[bool, typer.Option("--omega-each", help="Give each leg its own omega.")] = False,
    fps: recordings.FpsOption = None,
    legs: recordings.LegsOption = None,
    head: recordings.HeadOption = None,
    tail: recordings.TailOption = None,
    individual: recordings.IndividualOption = None,
    frames: recordings.FramesOption = None,
    method: recordings.MethodOption = "auto",
    min_likelihood: recordings.MinLikelihoodOption = None,
    period: recordings.PeriodOption = None,
    table: recordings.TableOption = None,
    project: recordings.ProjectOption = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the results.")] = Path("fit"),
    overwrite: OverwriteFlag = False,
    json: JsonFlag = False,
) -> None:
    """Fit a network of oscillators to recorded walks: by default, the millipede chain.

    Prints each parameter with its 95% interval, or says that the data leave it undetermined, and the
    stability of the fitted gait. Writes NAME.fit.nc, and NAME.fit.png with the recording beside a simulation
    of the fitted model. Several files are pooled into one fit, whose NAME is 'pooled'.

    Example: oscnet fit walk.csv --fps 60 --head head --tail telson --legs 'leg*'
    """
    from oscnet import save
    from oscnet._cli import fit_model, fit_report

    tracking = recordings.Tracking(
        fps=fps,
        legs=legs,
        head=head,
        tail=tail,
        individual=individual,
        frames=frames,
        method=method,
        min_likelihood=min_likelihood,
        period=period,
        table=table,
        project=project,
    )
    model = fit_model.Model(coupling, topology, free, settings, omega_each)
    files = recordings.distinct(files)
    name = files[0].stem if len(files) == 1 else "pooled"
    netcdf, png = out / f"{name}.fit.nc", out / f"{name}.fit.png"
    claim([netcdf, png], overwrite)

    walks = {file: recordings.phases_of(file, tracking, out) for file in files}
    analysis, first = model.fit_for(walks), walks[files[0]]
    result = analysis(list(walks.values()))
    network = analysis.fitted_network(result)
    result = result.merge(fit_report.stability_of(network, result, first))
    figure = fit_report.comparison(network, result, first, files[0].name)
    save(result, netcdf)
    save_figure(figure, png)
    if json:
        described = {"files": files, "coupling": coupling, "topology": topology, "oscillators": network.size}
        print_json(described | fit_report.summary_of(result) | {"netcdf": netcdf, "figure": png})
    else:
        fit_report.print_report(result)
        say(f"\nWrote {netcdf} and {png}.")
