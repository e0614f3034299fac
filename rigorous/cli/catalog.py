"""The command that refines and proves a table of periodic orbits."""

import json
from collections.abc import Sequence
from typing import Any

import click

from rigorous import fields
from rigorous.batch.catalog import NOT_COMPUTED
from rigorous.batch.catalog import catalog as build_catalog
from rigorous.batch.cluster import ClusterFailure
from rigorous.batch.entries import Catalog, CatalogEntry
from rigorous.cli.console import say
from rigorous.cli.digits import of_orbit, summarized
from rigorous.cli.json_values import jsonable
from rigorous.cli.options import (
    check_destinations,
    chosen_model,
    field_option,
    json_option,
    needs_proof,
    set_option,
    worker_options,
)
from rigorous.cli.orbits import orbit_values
from rigorous.cli.output import Values
from rigorous.cli.terminal import show_sentence, show_table
from rigorous.errors import InputError
from rigorous.fields import Field
from rigorous.operations import drawing, saving
from rigorous.operations.saving import write_result
from rigorous.progress import progress
from rigorous.storage.table_file import is_table

_ORBIT_KEYS = ("period", "state", "jacobi", "stability_index")


def _values(entry: CatalogEntry) -> Values:
    """The JSON keys of a row."""
    keys: Values = dict.fromkeys(_ORBIT_KEYS)
    field = None
    if entry.orbit is not None:
        keys = orbit_values(entry.orbit, entry.theorem, _ORBIT_KEYS)
        field = (entry.theorem or entry.orbit).field.name
    notes = {"proved": entry.proved, "field": field, "correction": entry.correction, "reason": entry.reason}
    return {"row": entry.row, **keys, **notes}


def _line(entry: CatalogEntry, columns: Sequence[str]) -> Values:
    """A row's line in the table for a person."""
    values = _values(entry)
    line = {name: values[name] for name in columns}
    if entry.orbit is None or entry.proved:
        return summarized(line)
    return of_orbit(entry.orbit, {**line, "jacobi": entry.orbit.jacobi})


def _show(rows: Catalog, proving: bool, field: Field) -> None:
    proof_columns = ["proved", "field"] if proving else []
    columns = ["row", "jacobi", "period", "stability_index", "correction", *proof_columns, "state"]
    show_sentence(f"{rows}.")
    if lines := [_line(entry, columns) for entry in rows if entry.orbit is not None]:
        show_table(lines)
    click.echo("Each proved row is a theorem, and any other an estimate." if proving else f"Estimates in {field}.")


def _write(path: str, rows: Catalog, proving: bool, document: Values) -> None:
    if is_table(path):
        saving.save(rows, path)
    elif proving:
        rows.save(path)
    else:
        write_result(path, rows, {"command": "catalog", **document})


def _catalog(file: str, request: dict[str, Any]) -> tuple[Catalog, ClusterFailure | None]:
    """The catalogue. If a cluster fails on the way, the rows that are done, and the error to end with."""
    try:
        with progress():
            return build_catalog(file, **request), None
    except ClusterFailure as failure:
        if not isinstance(failure.partial, Catalog) or all(entry.orbit is None for entry in failure.partial):
            raise
        return failure.partial, failure


@click.command()
@click.argument("file")
@click.option("--model", metavar="MODEL", help="The model, if the file gives no mass ratio.")
@set_option
@field_option
@click.option("--prove", is_flag=True, help="Prove each row, with as many bits as it needs.")
@worker_options
@json_option
@click.option("--out", metavar="FILE", help="Write the result, one certificate for the proved rows, or a CSV table.")
@click.option("--plot", "picture", metavar="FILE", help="Draw the orbits as PNG, PDF or SVG.")
def catalog(file: str, as_json: bool, out: str | None, picture: str | None, **request: Any) -> int:
    """Refine the periodic orbits in FILE, such as JPL's CSV or JSON. The exit status is 1 if a row fails."""
    check_destinations(out, picture)
    settings = request.pop("settings")
    if request["model"] is not None:
        request["model"] = chosen_model(request["model"], settings)
        chosen = None if request["field"] is None else fields.field(request["field"])
        request["prove"] |= needs_proof(request["model"], chosen)
    elif settings:
        raise InputError("--set needs --model")
    rows, failure = _catalog(file, request)
    field = fields.field(request["field"])
    proving = request["prove"] or field.encloses
    document = {"model": rows.model.source, "orbits": jsonable([_values(entry) for entry in rows])}
    failed = [entry for entry in rows if entry.reason is not None]
    try:  # the result is printed even if it cannot be saved
        if out is not None:
            _write(out, rows, proving, document)
    finally:
        if as_json:
            click.echo(json.dumps(document))
        else:
            _show(rows, proving, field)
        for entry in failed:
            if entry.reason != NOT_COMPUTED:
                say(f"row {entry.row}", entry.reason)
    if picture is not None and any(entry.orbit is not None for entry in rows):
        drawing.draw(rows, picture)
    if failure is not None:
        raise failure
    return 1 if failed else 0
