"""The `oscnet` command. Each module of `commands` holds a function of its own name: one subcommand."""

import importlib
import pkgutil
import sys
import warnings
from typing import Annotated

import typer

from oscnet._cli import commands
from oscnet._cli.output import USER_ERRORS, notify
from oscnet._version import __version__


def _show_version(asked: bool) -> None:
    if asked:
        print(f"oscnet {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate networks of coupled phase oscillators, and fit them to tracks of walking animals."""


def _build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.command()(getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command. A fault in the input ends in a short message and status 1, not a traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: notify(f"warning: {message}")
        try:
            _build_app()(arguments, prog_name="oscnet")
        except USER_ERRORS as error:
            notify(f"error: {error}")
            sys.exit(1)
