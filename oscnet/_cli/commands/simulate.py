"""`oscnet simulate`: one run of a model file."""

from pathlib import Path
from typing import Annotated

import typer

from oscnet._cli.output import JsonFlag, OverwriteFlag, claim


def simulate(
    model: Annotated[Path, typer.Argument(help="A TOML file with [topology], [coupling] and [simulate].")],
    out: Annotated[Path | None, typer.Option(help="The netCDF file to write. By default MODEL.nc.")] = None,
    overwrite: OverwriteFlag = False,
    json: JsonFlag = False,
) -> None:
    """Simulate the model in a TOML file, and save its state, or its [[measure]]s if it has any."""
    from oscnet._cli.model_file import read_model
    from oscnet._cli.summary import report
    from oscnet._io.storage import save

    described = read_model(model)
    file = out or Path(f"{model.stem}.nc")
    claim([file], overwrite)
    result = described.network.simulate(**described.run, measure=described.measures or None)
    save(result, file)
    report(result, file, json)
