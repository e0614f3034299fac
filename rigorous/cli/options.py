"""The arguments that computing commands share, and what happens around each of them."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from rigorous import fields, plot
from rigorous.cli.json_values import json_object
from rigorous.cli.output import Outcome, Values
from rigorous.errors import InputError, RigorousError
from rigorous.fields import Field
from rigorous.models import Model
from rigorous.operations.proving import prove
from rigorous.operations.saving import write_result
from rigorous.operations.tabulating import write_csv
from rigorous.progress import progress
from rigorous.proof.claims import Candidate
from rigorous.storage import model_file
from rigorous.storage.table_file import is_table, write_table
from rigorous.theorems.theorem import Theorem

Decorator = Callable[[Callable[..., Any]], Any]  # click's decorators take and give functions of any signature
Point = str | list[str]  # the name of an equilibrium, or a guess of its state


@dataclass(frozen=True)
class Job:
    """What every computing command is given. `chosen` is the field named by the user, if any."""

    model: Model
    chosen: Field | None
    proving: bool

    @property
    def field(self) -> Field:
        return fields.field(self.chosen)

    def theorem(self, result: Candidate) -> Theorem | None:
        """The theorem about a finder's result, if the user asked for a proof or for enclosures."""
        return prove(result, self.chosen) if self.proving or self.field.encloses else None


def options(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


field_option = click.option("--field", metavar="FIELD", help="float64 (default), mp:BITS, ball64 or arb:BITS.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
worker_options = options(
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="How many processes to use. By default up to one per core.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler."),
)
level_options = options(
    click.option("--jacobi", metavar="C", help="The Jacobi constant."),
    click.option("--energy", metavar="H", help="The energy, -C/2, in its place."),
)


def _assignments(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """The values of --set by name. One option may have several, between commas."""
    values: dict[str, str] = {}
    for entry in (entry for words in given for entry in words.split(",")):
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not (name and equals and value):
            raise InputError(f"--set takes NAME=VALUE or NAME=LO:HI, with a decimal point, and not {entry!r:.40}")
        if name in values:
            raise InputError(f"--set gives {name:.40} twice")
        values[name] = value
    return values


set_option = click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_assignments,
    help="Change a parameter of the model. With NAME=LO:HI the result is proved for every value from LO to HI.",
)


def chosen_model(name: str, settings: Mapping[str, str]) -> Model:
    """The model of the argument MODEL and the option --set."""
    return model_file.model(name).with_parameters(**settings)


def needs_proof(model: Model, field: Field | None) -> bool:
    """Whether a command must prove unasked. An estimate would be for one value of an interval only."""
    if model.intervals and field is not None and not field.encloses:
        raise InputError(f"{model.intervals[0]} needs a field that encloses, ball64 or arb:BITS, and not {field}")
    return bool(model.intervals) and field is None


def listed(words: str | None) -> list[str] | None:
    """The entries of a comma-separated option, if it was given."""
    return None if words is None else words.split(",")


def _name_or_state(_context: click.Context, _option: click.Parameter, words: str | None) -> Point | None:
    return words if words and words[0].isalpha() else listed(words)


def point_option(what: str = "The equilibrium", required: bool = True) -> Decorator:
    return click.option(
        "--point",
        metavar="P",
        required=required,
        callback=_name_or_state,
        help=f"{what}: a name, such as L1 or origin, or a guess of its state.",
    )


def check_destinations(out: str | None, picture: str | None) -> None:
    """Fail before a long computation, not after it."""
    for path in (path for path in (out, picture) if path is not None):
        folder = Path(path).parent
        if os.path.isdir(path) or not path:
            raise InputError(f"cannot write {path!r}: it is a folder")
        if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
            raise InputError(f"cannot write {path}: the folder {folder} is missing or read-only")
    if picture is not None:
        plot.check(picture)


def _write(path: str, outcome: Outcome, document: Values) -> None:
    """What --out does. A result file has the keys of `document` beside the result."""
    if is_table(path) and outcome.table is not None:
        write_table(path, outcome.table())
    elif is_table(path):
        write_csv(outcome.result if outcome.theorem is None else outcome.theorem, path)
    elif outcome.save is not None:
        outcome.save(path)
    elif outcome.theorem is not None:
        outcome.theorem.save(path)
    else:
        write_result(path, outcome.result, document)


def _deliver(name: str, job: Job, outcome: Outcome, as_json: bool, out: str | None) -> None:
    """Save an outcome and print it. It is printed even if it cannot be saved."""
    field = outcome.field if outcome.theorem is None else outcome.theorem.field
    document = {"model": job.model.source, "field": field.name, **json_object(outcome.values)}
    try:
        if out is not None:
            _write(out, outcome, {"command": name, **document})
    finally:
        if as_json:
            click.echo(json.dumps(document))
        else:
            outcome.show()


def computing(name: str, *, tabular: bool = False) -> Decorator:
    """Make a command of a function that takes a Job and its own options, and returns an Outcome.

    A command is `tabular` if each of its outcomes has a table. Any other refuses --out FILE.csv before it computes.
    """
    out_help = "Write the result, or the certificate of a proof, for rg.load."
    if tabular:
        out_help += " FILE.csv gets a table instead."

    def decorate(function: Callable[..., Outcome]) -> click.Command:
        @wraps(function)
        def run(model: str, field: str | None, proving: bool, as_json: bool, out: str | None, **own: Any) -> None:
            system = chosen_model(model, own.pop("settings"))
            chosen = None if field is None else fields.field(field)
            job = Job(system, chosen, needs_proof(system, chosen) or proving)
            picture = own.pop("plot")
            if proving and job.chosen is not None and not job.chosen.encloses:
                raise InputError(f"--prove needs a field that encloses, ball64 or arb:BITS, and not {job.chosen}")
            check_destinations(out, picture)
            if out is not None and is_table(out) and not tabular:
                raise InputError(f"{name} has no table to write as CSV: give --out a name that ends in .json")
            with progress():
                outcome = function(job, **own)
            _deliver(name, job, outcome, as_json, out)
            if picture is not None and outcome.draw is not None:
                plot.save(outcome.draw(), picture)
            if outcome.failure is not None:
                raise RigorousError(outcome.failure)

        return options(
            click.command(name),
            click.argument("model"),
            set_option,
            field_option,
            click.option("--prove", "proving", is_flag=True, help="Prove the result, and report enclosures."),
            json_option,
            click.option("--out", metavar="FILE", help=out_help),
            click.option("--plot", metavar="FILE", help="Draw the result as PNG, PDF or SVG."),
        )(run)

    return decorate
