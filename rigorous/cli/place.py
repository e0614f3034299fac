"""The option that names an equilibrium."""

from typing import Any

import click


def point_option(what: str = "The equilibrium", required: bool = True) -> Any:
    return click.option(
        "--point",
        metavar="P",
        required=required,
        callback=lambda _, __, words: words if words is None or words[:1].isalpha() else words.split(","),
        help=f"{what}: a name, such as L1 or origin, or a guess of its state.",
    )
