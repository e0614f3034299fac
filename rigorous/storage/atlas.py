"""An atlas on disk: a folder with one file that says what is asked for, and one for each finished family."""

import math
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rigorous import parallel
from rigorous.errors import InputError, whole_number
from rigorous.fields.exact import exact
from rigorous.models import Model
from rigorous.models.description import from_source, require_genuine
from rigorous.progress import report
from rigorous.storage.codec import Codec
from rigorous.storage.files import checked_path, read_document, write_document
from rigorous.tori.atlas import Atlas
from rigorous.tori.backbone import Center
from rigorous.tori.curves import require_hamiltonian
from rigorous.tori.family import OBSERVABLES, Backbones, Family, compute
from rigorous.tori.noble import noble as nearest_noble
from rigorous.tori.torus import checked_rotation

VERSION = 1
INDEX = "atlas.json"
MAX_FAMILIES, MAX_TORI = 9999, 1000
_MISSING = "it is not computed yet: run the atlas again to resume"


@dataclass(frozen=True)
class _Request:
    model: Model
    point: str | list[float]
    tori: int
    rotations: list[Fraction]


def _file(folder: Path, index: int) -> Path:
    return folder / f"family-{index + 1:04}.json"


def _write_family(path: Path, family: Family) -> None:
    write_document(path, "torus-family", VERSION, Codec().encode(family, Family, None, "the family"))


def _check_rotations(rotations: Sequence[Fraction]) -> None:
    rising = all(a < b for a, b in pairwise([Fraction(0), *rotations, Fraction(1, 2)]))
    if not (rising and 0 < len(rotations) <= MAX_FAMILIES):
        raise InputError(f"there must be from 1 to {MAX_FAMILIES} rotation numbers, rising between 0 and 1/2")


def check_family(family: Family, count: int | None = None) -> None:
    """Raise unless a file's values make a family, and one of an atlas with this many tori in each."""
    _check_rotations([family.rotation])
    modes, rows = family.modes, family.observables
    if len(rows) != len(modes) or any(set(row) != set(OBSERVABLES) for row in rows):
        raise InputError(f"each torus of a family needs modes, and the observables {', '.join(OBSERVABLES)}")
    if count is not None and (len(rows) > count or (len(rows) == count) == bool(family.stopped)):
        raise InputError(f"a family has {count} tori, or fewer and the reason why it stopped")
    if (modes or not family.stopped) and not all(
        x is not None and math.isfinite(x) for x in (family.born, family.dies)
    ):
        raise InputError("a family needs the energies at which it is born and dies")
    if not all(x.ndim == 3 and x.size and x.shape[::2] == (len(modes[0]), 12) and np.isfinite(x).all() for x in modes):
        raise InputError("the modes of a torus are finite, and of the shape (segments, modes, 12)")


def check_request(model: Model, count: int, rotations: Sequence[Fraction]) -> None:
    """Raise unless a file's values ask for an atlas."""
    require_hamiltonian(model)
    whole_number("the number of tori", count, 2, MAX_TORI)
    _check_rotations(rotations)


def _read_family(path: Path, rotation: Fraction, count: int) -> Family:
    body = read_document(path, {"torus-family": VERSION}).body
    try:
        check_family(family := Codec().decode(body, Family, None, "the family"), count)
        if family.rotation != rotation:
            raise InputError("it has another rotation number")
    except InputError as error:
        raise InputError(
            f"{path} is damaged, or belongs to another atlas ({error}): delete it, and it is computed again"
        ) from None
    return family


def _read_families(folder: Path, rotations: Sequence[Fraction], count: int) -> dict[int, Family]:
    paths = {i: _file(folder, i) for i in range(len(rotations))}
    return {i: _read_family(path, rotations[i], count) for i, path in paths.items() if os.path.lexists(path)}


def read(folder: Path) -> Atlas:
    body = read_document(folder / INDEX, {"atlas": VERSION}).body
    try:
        request = Codec().decode(body, _Request, from_source(body.pop("model", None)), "the atlas")
        check_request(request.model, request.tori, request.rotations)
    except InputError as error:
        raise InputError(f"{folder / INDEX} is damaged: {error}") from None
    found = _read_families(folder, request.rotations, request.tori)
    families = (found[i] if i in found else Family(x, stopped=_MISSING) for i, x in enumerate(request.rotations))
    return Atlas(request.model, request.point, request.tori, tuple(families))


def write(folder: Path, found: Atlas) -> None:
    _claim(folder, _Request(found.model, found.point, found.count, [family.rotation for family in found]))
    for index, family in enumerate(found):
        if family.stopped != _MISSING:
            _write_family(_file(folder, index), family)


def _claim(folder: Path, request: _Request) -> None:
    """Make the folder this atlas's, unless it is another's."""
    body = {"model": request.model.source, **Codec().encode(request, _Request, None, "the atlas")}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from None
    if os.path.lexists(folder / INDEX):
        found = read_document(folder / INDEX, {"atlas": VERSION}).body
        if different := [key for key, value in body.items() if found.get(key) != value]:
            raise InputError(
                f"{folder} holds an atlas that differs in its {' and '.join(different)}: use another folder"
            )
    elif any(folder.glob("family-*.json")):
        raise InputError(f"{folder} holds families but no {INDEX}: use another folder")
    else:
        write_document(folder / INDEX, "atlas", VERSION, body)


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
        return read(Path(checked_path(model)))
    center, count = Center(model, point), whole_number("the number of tori", tori, 2, MAX_TORI)  # type: ignore[arg-type]
    values = _rotations(rotations, isinstance(rotations, str) if noble is None else noble)
    place = point if isinstance(point, str) else center.state.tolist()
    require_genuine(center.model)
    folder, families = None if out is None else Path(checked_path(out)), {}
    if folder is not None:
        _claim(folder, _Request(center.model, place, count, values))
        families = _read_families(folder, values, count)

    if missing := [i for i in range(len(values)) if i not in families]:
        if workers is None:  # a process takes as long to start as a family does
            workers = min(parallel.cores(), math.ceil(len(missing) / 2))
        with parallel.pool(workers, scheduler) if executor is None else nullcontext(executor) as running:
            backbones = Backbones(center)
            for k, family in parallel.finished(compute, [(backbones, values[i], count) for i in missing], running):
                families[missing[k]] = family
                if folder is not None:
                    try:
                        _write_family(_file(folder, missing[k]), family)
                    except InputError as error:
                        raise InputError(f"{error}; the families in the folder are kept: run again to resume") from None
                report(f"{len(families)} of {len(values)} families are done")
    return Atlas(center.model, place, count, tuple(families[i] for i in range(len(values))))
