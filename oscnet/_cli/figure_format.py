"""The option that chooses the file format of a command's figures."""

from enum import StrEnum
from typing import Annotated

import typer


class FigureFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


FormatOption = Annotated[FigureFormat, typer.Option("--format", help="The file format of the figures.")]
