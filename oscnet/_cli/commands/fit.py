"""`oscnet fit`: a model's parameters from recordings, its stability, and a figure to check it by."""

from pathlib import Path
from typing import Annotated

import typer

from oscnet._cli import recordings
from oscnet._cli.figure_format import FigureFormat, FormatOption
from oscnet._cli.output import JsonFlag, OverwriteFlag, claim, print_json, save_figure, say


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tracking files, tables of signals, saved phases, or videos."),
    ],
    coupling: Annotated[str, typer.Option(metavar="NAME", help="A registered coupling.")] = "millipede",
    topology: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A registered topology that is built from a count of legs. By default the body's own: "
            "a chain from head to tail or, with two rows of legs, one along each side and a coupling across.",
        ),
    ] = None,
    compare: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="Other couplings, with commas between, to score against this one on held-back data. "
            "Uncoupled legs are scored too; pass 'uncoupled' for them alone.",
        ),
    ] = None,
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
    midline: recordings.MidlineOption = None,
    view: recordings.ViewOption = None,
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
    figure_format: FormatOption = FigureFormat.png,
) -> None:
    """Fit a network of oscillators to recorded walks: by default, the millipede chain.

    Prints the topology, each parameter with its 95% interval or else that it is undetermined, and the
    stability of the fitted gait. Writes NAME.fit.nc, and NAME.fit.png with the recording beside a simulation
    of the fitted model. Several files are pooled into one fit, whose NAME is 'pooled'.

    Example: oscnet fit walk.csv --fps 60 --head head --tail telson --legs 'leg*'
    """
    from oscnet import save
    from oscnet._cli import fit_comparison, fit_model, fit_report
    from oscnet._cli.fit_body import Body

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
    model = fit_model.Model(
        coupling, fit_model.split_names(free), fit_model.parsed_settings(settings), omega_each
    )
    files = recordings.distinct(files)
    name = files[0].stem if len(files) == 1 else "pooled"
    netcdf, picture = out / f"{name}.fit.nc", out / f"{name}.fit.{figure_format}"
    claim([netcdf, picture], overwrite)

    body = Body.of({file: recordings.phases_of(file, tracking, out) for file in files}, topology)
    analysis = model.fit_for(body)
    others = {
        other: model.with_coupling(other).fit_for(body)
        for other in fit_model.split_names(compare) or []
        if other not in (coupling, fit_comparison.UNCOUPLED)
    }
    result = analysis(body.walks)
    network = analysis.fitted_network(result)
    result = result.merge(fit_report.stability_of(network, result, body.walks[0]))
    result = result.assign_coords(oscillator=body.legs).assign(topology="\n".join(body.described()))
    if compare:
        result = result.merge(fit_comparison.held_back_scores({coupling: analysis} | others, body.walks))
    figure = fit_report.comparison(network, result, body, files[0].name)
    save(result, netcdf)
    save_figure(figure, picture)
    if json:
        described = {"files": files, "coupling": coupling, "topology": body.kind, "oscillators": network.size}
        described |= {"legs": body.legs, "rows": [[body.legs[leg] for leg in row] for row in body.rows]}
        compared = {"comparison": fit_comparison.summary_of(result)} if compare else {}
        print_json(
            described | fit_report.summary_of(result) | compared | {"netcdf": netcdf, "figure": picture}
        )
    else:
        fit_report.print_report(result)
        if compare:
            fit_comparison.print_report(result)
        say(f"\nWrote {netcdf} and {picture}.")
