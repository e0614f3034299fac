"""An atlas on disk: a folder with one file that says what is asked for, and one for each finished family."""

import base64
import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from rigorous import parallel
from rigorous.errors import InputError, whole_number
from rigorous.fields.exact import exact, text
from rigorous.models import Model
from rigorous.models.description import from_source, require_genuine
from rigorous.progress import report
from rigorous.storage.files import read_document, write_document
from rigorous.tori.atlas import Atlas
from rigorous.tori.backbone import Center
from rigorous.tori.family import OBSERVABLES, Backbones, Family, compute
from rigorous.tori.noble import noble as nearest_noble
from rigorous.tori.torus import checked_rotation

VERSION = 1
INDEX = "atlas.json"
MAX_FAMILIES = 9999


def _file(folder: Path, index: int) -> Path:
    return folder / f"family-{index + 1:04}.json"


def _write_family(path: Path, family: Family) -> None:
    body = {name: getattr(family, name) for name in ("origin", "born", "dies", "stopped", "observables")}
    modes = [{"shape": x.shape, "data": base64.b64encode(x.astype("<c16").tobytes()).decode()} for x in family.modes]
    write_document(path, "torus-family", VERSION, {"rotation": text(family.rotation), **body, "modes": modes})


def _read_family(path: Path, rotation: Fraction, count: int) -> Family:
    body = read_document(path, "torus-family", VERSION)
    try:
        modes = tuple(
            np.frombuffer(base64.b64decode(x["data"], validate=True), "<c16").reshape(x["shape"]) for x in body["modes"]
        )
        rows = tuple({name: float(row[name]) for name in OBSERVABLES} for row in body["observables"])
        born, dies = (None if body[name] is None and not modes else float(body[name]) for name in ("born", "dies"))
        if (
            exact(body["rotation"]) == rotation
            and len(rows) == len(modes) <= count
            and (len(rows) == count) == (body["stopped"] is None)
            and all(x.ndim == 3 and x.shape[::2] == (len(modes[0]), 12) and np.isfinite(x).all() for x in modes)
        ):
            return Family(rotation, body["origin"], born, dies, body["stopped"], rows, modes)
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path} is damaged, or belongs to another atlas: delete it, and it is computed again")


def _read_families(folder: Path, rotations: list[Fraction], count: int) -> dict[int, Family]:
    return {i: _read_family(_file(folder, i), x, count) for i, x in enumerate(rotations) if _file(folder, i).exists()}


def _read(folder: Path) -> Atlas:
    body = read_document(folder / INDEX, "atlas", VERSION)
    try:
        model, point, rotations = from_source(body["model"]), body["point"], list(map(exact, body["rotations"]))
        count = whole_number("tori", body["tori"], 2, 1000)
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / INDEX} is damaged: {error}") from None
    families = _read_families(folder, rotations, count)
    missing = "it is not computed yet: run the atlas again to resume"
    return Atlas(
        model, point, count, tuple(families.get(i, Family(x, stopped=missing)) for i, x in enumerate(rotations))
    )


def _claim(folder: Path, request: dict[str, Any]) -> None:
    """Make the folder this atlas's, unless it is another's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from None
    if (folder / INDEX).exists():
        found = read_document(folder / INDEX, "atlas", VERSION)
        if different := [key for key, value in request.items() if found.get(key) != value]:
            raise InputError(
                f"{folder} holds an atlas that differs in its {' and '.join(different)}: use another folder"
            )
    elif any(folder.glob("family-*.json")):
        raise InputError(f"{folder} holds families but no {INDEX}: use another folder")
    else:
        write_document(folder / INDEX, "atlas", VERSION, request)


def _rotations(rotations: Any, noble: bool) -> list[Fraction]:
    if isinstance(rotations, str):
        *ends, number = rotations.split(":")
        if len(ends) != 2 or not number.strip().isdecimal() or len(number) > 9:
            raise InputError(f"the rotations are FROM:TO:COUNT, such as 0.031:0.087:64, not {rotations!r:.40}")
        count, first, last = whole_number("COUNT", int(number), 1, MAX_FAMILIES), exact(ends[0]), exact(ends[1])
        rotations = [first + (last - first) * i / max(1, count - 1) for i in range(count)]
    values = sorted(map(checked_rotation, rotations)) if isinstance(rotations, Iterable) else []
    gap = min(np.diff(np.array([0, *values, Fraction(1, 2)], object)))
    if not values or len(values) > MAX_FAMILIES or not gap:
        raise InputError(f"an atlas needs from 1 to {MAX_FAMILIES} different rotation numbers")
    return [nearest_noble(x, min(gap / 8, Fraction(1, 10_000))) for x in values] if noble else values


def atlas(
    model: Model | str | os.PathLike[str],
    point: Any = None,
    rotations: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    tori: int = 48,
    noble: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Atlas:
    """Families of Lissajous tori at `point`, each with this many `tori`, in doubles. `atlas(folder)` reads one.

    `rotations` is a list, or "FROM:TO:COUNT", whose numbers are moved to noble ones nearby unless `noble` is False.
    Each family is written to the folder `out` as it ends, and those found there are not computed again. They run on
    `executor`, on the Dask cluster at `scheduler`, or on `workers` processes: by default one for each core.
    """
    if not isinstance(model, Model) and isinstance(model, str | os.PathLike) and point is None and rotations is None:
        return _read(Path(model))
    center, count = Center(model, point), whole_number("the number of tori", tori, 2, 1000)  # type: ignore[arg-type]
    values = _rotations(rotations, isinstance(rotations, str) if noble is None else noble)
    place = point if isinstance(point, str) else center.state.tolist()
    require_genuine(center.model)
    folder, families = None if out is None else Path(out), {}
    if folder is not None:
        _claim(
            folder, {"model": center.model.source, "point": place, "tori": count, "rotations": list(map(text, values))}
        )
        families = _read_families(folder, values, count)

    if missing := [i for i in range(len(values)) if i not in families]:
        if workers is None:  # a process takes as long to start as a family does
            workers = min(parallel.cores(), math.ceil(len(missing) / 2))
        with parallel.pool(workers, scheduler) if executor is None else nullcontext(executor) as running:
            backbones = Backbones(center)
            for k, family in parallel.finished(compute, [(backbones, values[i], count) for i in missing], running):
                families[missing[k]] = family
                if folder is not None:
                    _write_family(_file(folder, missing[k]), family)
                report(f"{len(families)} of {len(values)} families are done")
    return Atlas(center.model, place, count, tuple(families[i] for i in range(len(values))))
