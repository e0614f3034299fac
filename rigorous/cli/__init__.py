"""The `rigorous` command. Exit status: 0 done; 1 no convergence, not proved or rejected; 2 bad input."""

import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from rigorous.errors import InputError, RigorousError


@click.group()
@click.version_option(package_name="rigorous-dynamics")
def rigorous() -> None:
    """Compute the skeleton of a dynamical system, and prove what was computed.

    MODEL is earth-moon, sun-earth, sun-jupiter, cr3bp:MU, crfbp:M1,M2,M3, hill, lorenz, lorenz:SIGMA,RHO,BETA, or the
    path of a model file.
    """


for _module in pkgutil.iter_modules(__path__):
    for _command in vars(importlib.import_module(f"{__name__}.{_module.name}")).values():
        if isinstance(_command, click.Command):
            rigorous.add_command(_command)


def _stop(message: str, status: int) -> NoReturn:
    click.echo("error: " + " ".join(message.split()), err=True)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    for stream in sys.stdout, sys.stderr:  # a console without Greek letters gets escapes, not a crash
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(rigorous.main(arguments, "rigorous", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        sys.exit(2)
    except click.ClickException as error:
        _stop(error.format_message(), 2)
    except RigorousError as error:
        _stop(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _stop("out of memory: lower the degree or the precision", 1)
    except click.Abort:
        _stop("interrupted", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
