"""`oscnet sweep`: a model file over a grid of parameters."""

from pathlib import Path
from typing import Annotated

import typer

from oscnet._cli.output import JsonFlag, OverwriteFlag, claim


def sweep(
    model: Annotated[Path, typer.Argument(help="As for simulate, with [sweep.axes] and a [[measure]].")],
    out: Annotated[
        Path | None, typer.Option(help="The netCDF file to write. By default MODEL_sweep.nc.")
    ] = None,
    store: Annotated[Path | None, typer.Option(help="A folder for finished chunks, to resume from.")] = None,
    workers: Annotated[int | None, typer.Option(help="How many cores to use. By default all.")] = None,
    overwrite: OverwriteFlag = False,
    json: JsonFlag = False,
) -> None:
    """Simulate the model in a TOML file at every point of its axes, and save what is measured."""
    import oscnet
    from oscnet._cli.model_file import read_model
    from oscnet._cli.summary import report

    described = read_model(model)
    if not (described.axes and described.measures):
        raise ValueError(f"{model} needs both a [sweep.axes] table and a [[measure]] to be swept.")
    file = out or Path(f"{model.stem}_sweep.nc")
    claim([file], overwrite)
    result = oscnet.sweep(
        described.network,
        described.axes,
        measure=described.measures,
        store=store,
        workers=workers,
        **described.run,
        **described.sweep,
    )
    oscnet.save(result, file)
    report(result, file, json)
