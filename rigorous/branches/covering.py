"""A spline along a branch whose pieces pass Krawczyk's test. This is a search: the checker tests them all again."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rigorous.branches.chart import Chart
from rigorous.errors import NoConvergence, NotProved, Remedy
from rigorous.fields import BALL64, FLOAT64, Array
from rigorous.progress import report
from rigorous.proof.branches.curve import Spline
from rigorous.proof.branches.pieces import CurveEquations, Pieces, PieceTest
from rigorous.solve.continuation import correct

# Lengths are in the units of a chart.
_NUDGE = 2**-10 / math.pi  # of a step, by which each knot is moved, so that none lies at an end or a round value
_FIRST_LENGTH = 0.05  # members that are closer together may share a piece,
_FIRST_RATIO = 4  # unless it is this many times as long as the step of one, which shows that the branch is hard there
_SHORTEST = 1e-10
_MOST_PARTS = 8  # into which a piece is cut at a time
_PARTS_AFTER_FAILURE = 3  # of one whose flights are not even enclosed
_AIM = 0.65  # the load of those parts. A piece passes if its load is below about 0.85
_UNKNOWN_LOAD = 3.0
_PILOT_STRIDE = 4
_PILOT_LENGTH = 0.005

# Radii are in parts of the length, shared among the unknowns.
_TRIAL_RADIUS = 0.1
_LEAST_RADIUS = 1e-5
_LEAST_SIDE = 0.02  # of the mean side of the box
_INFLATION = 1.15  # a box is this much larger than the last image
_INFLATIONS = 6
_MOST_FILLED = 0.95  # of its box by K: the checker's batches differ, and so do its enclosures
_MOST_END_OFFSET = 0.05  # of the box, so that it is inside the next box too


class _Knot(NamedTuple):
    """A solution, and the normals there: along the branch, and for an autonomous orbit along its phase."""

    point: np.ndarray
    normals: np.ndarray


@dataclass(eq=False)
class _Piece:
    first: _Knot
    last: _Knot
    bend: np.ndarray
    length: float
    radii: np.ndarray
    trials: int = 0
    load: float = _UNKNOWN_LOAD
    passes: bool = False
    parts: int = 1  # into which it is to be cut


def cover(system: CurveEquations, points: np.ndarray, unit: np.ndarray) -> Spline:
    """A spline from just before the first of these solutions to just after the last."""
    try:
        pieces = _batch(_Covering(system, unit).pieces(points))
    except NoConvergence as error:
        raise NotProved(f"the branch is lost between its members: {error}") from None
    vertices = np.concatenate([pieces.starts, pieces.ends[-1:]])
    normals = np.concatenate([pieces.start_normals, pieces.end_normals[-1:]])
    return Spline(*(Array(FLOAT64, values) for values in (vertices, pieces.bends, normals, pieces.radii)))


def _batch(pieces: list[_Piece]) -> Pieces:
    rows = [(p.first.point, p.last.point, p.bend, p.first.normals, p.last.normals, p.radii) for p in pieces]
    return Pieces(*map(np.array, zip(*rows, strict=True)))


class _Covering:
    def __init__(self, system: CurveEquations, unit: np.ndarray) -> None:
        self.system = system
        self.equations = system.equations
        self.unit = unit
        self.even_radii = unit / math.sqrt(len(unit))  # of a box with the diagonal 2

    def pieces(self, points: np.ndarray) -> list[_Piece]:
        """The pieces between the members, cut until all pass."""
        pieces = [self._piece(first, last) for first, last in pairwise(self._first_knots(points))]
        if self.equations.period is not None:
            self._estimate_parts(pieces)
            pieces = [part for piece in pieces for part in self._parts(piece)]
        while untested := [piece for piece in pieces if not piece.passes]:
            self._try(untested)
            self._require_affordable(pieces)
            pieces = [part for piece in pieces for part in self._parts(piece)]
        return pieces

    def _estimate_parts(self, pieces: list[_Piece]) -> None:
        """Choose the first cuts from a few short pieces: flights that are too wide take long to fail."""
        places = np.unique(np.append(np.arange(0, len(pieces), _PILOT_STRIDE), len(pieces) - 1))
        pilots = []
        for piece in (pieces[place] for place in places):
            share = min(1.0, _PILOT_LENGTH / piece.length)
            pilots.append(self._piece(piece.first, self._knot_on(piece, share)))
        self._try(pilots)
        densities = [(pilot.load / _AIM) ** (2 / 3) / pilot.length for pilot in pilots]
        for piece, density in zip(pieces, np.interp(np.arange(len(pieces)), places, densities), strict=True):
            piece.parts = math.ceil(np.clip(density * piece.length, 1, 2 * _MOST_PARTS))

    def _norm(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm(vectors / self.unit, axis=-1))

    def _first_knots(self, points: np.ndarray) -> list[_Knot]:
        chords = np.diff(points, axis=0)
        steps = self._norm(chords)
        knots = [self._knot(points[0] - _NUDGE * chords[0], chords[0])]
        begun = 0
        for index in range(1, len(points)):
            merged = steps[begun : index + 1]
            if index == len(steps) or merged.sum() > min(_FIRST_LENGTH, _FIRST_RATIO * merged.min()):
                knots.append(self._knot(points[index] + _NUDGE * chords[index - 1], chords[index - 1]))
                begun = index
        return knots

    def _knot(self, guess: np.ndarray, chord: np.ndarray) -> _Knot:
        chart = Chart(self.equations, guess, self.unit)
        member = correct(chart, chart.origin(chord), float(self._norm(chord)))
        point = chart.point(member.point)
        normals = [chart.vector(member.tangent) / self.unit**2]
        if self.system.normal_count > 1:
            phase = self.equations.phase_normal(point) / self.unit
            normals.append(phase / np.linalg.norm(phase) / self.unit)
        return _Knot(point, np.array(normals))

    def _piece(self, first: _Knot, last: _Knot) -> _Piece:
        """The parabola through two knots and the solution halfway between them."""
        chord = last.point - first.point
        middle = first.point + chord / 2
        length = float(self._norm(chord))
        bend = 4 * (self._knot(middle, chord).point - middle)
        return _Piece(first, last, bend, length, _TRIAL_RADIUS * length * self.even_radii)

    def _knot_on(self, piece: _Piece, s: float) -> _Knot:
        chord = piece.last.point - piece.first.point
        return self._knot(piece.first.point + s * (chord + (1 - s) * piece.bend), chord)

    def _parts(self, piece: _Piece) -> list[_Piece]:
        if piece.parts == 1:
            return [piece]
        inner = [self._knot_on(piece, part / piece.parts) for part in range(1, piece.parts)]
        return [self._piece(first, last) for first, last in pairwise([piece.first, *inner, piece.last])]

    def _try(self, pieces: list[_Piece]) -> None:
        """Each piece then passes with its new radii, or is to be cut, or is to be tried again in a wider tube."""
        size = self.system.batch_size
        for first in range(0, len(pieces), size):
            report(f"trying piece {first + 1} of {len(pieces)} along the branch")
            self._try_batch(pieces[first : first + size])

    def _try_batch(self, pieces: list[_Piece]) -> None:
        batch = _batch(pieces)
        try:
            test = PieceTest(self.system, batch, BALL64)
        except NotProved:
            if len(pieces) == 1:
                pieces[0].parts = _PARTS_AFTER_FAILURE
            else:
                self._try_batch(pieces[: len(pieces) // 2])
                self._try_batch(pieces[len(pieces) // 2 :])
            return

        lengths = np.array([piece.length for piece in pieces])
        with np.errstate(all="ignore"):
            radii = self._radii(_sizes(test.newton_steps), lengths)
            loads = _loads(test, radii)
            for _ in range(_INFLATIONS):
                radii = self._radii(_sizes(test.verdict(BALL64.from_doubles(radii)).image), lengths)
        verdict = test.verdict(BALL64.from_doubles(radii))
        fits = (_sizes(verdict.image) < _MOST_FILLED * radii) & (_sizes(verdict.end_offset) < _MOST_END_OFFSET * radii)
        contracts = verdict.contracts & test.are_solutions & fits.all(-1)
        contracts &= self.system.advances(batch._replace(radii=radii), BALL64)
        for piece, own_radii, load, holds in zip(pieces, radii, loads, contracts, strict=True):
            piece.trials += 1
            piece.load = load if np.isfinite(load) else _UNKNOWN_LOAD
            piece.passes = holds and (own_radii <= piece.radii).all()
            if piece.passes:
                piece.radii = own_radii
            elif holds and piece.trials == 1:
                piece.radii = own_radii * _INFLATION**3
            else:
                piece.parts = math.ceil(np.clip((piece.load / _AIM) ** (2 / 3), 2, _MOST_PARTS))

    def _radii(self, images: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Those of boxes somewhat larger than these images, with no side much shorter than the others."""
        floors = _LEAST_SIDE * self._norm(images) + _LEAST_RADIUS * lengths
        return np.asarray(_INFLATION * images + floors[:, None] * self.even_radii)

    def _require_affordable(self, pieces: list[_Piece]) -> None:
        hardest = min(pieces, key=lambda piece: piece.length / piece.parts)
        place = f"{self.equations.problem.parameter} = {hardest.first.point[-1]:.9g}"
        if hardest.length < _SHORTEST:
            raise NotProved(
                f"Krawczyk's inclusion K(X) ⊂ X fails on the branch near {place}, however short the piece: "
                "the branch is nearly singular there, so end it sooner"
            )
        most = self.system.most_pieces
        if sum(piece.parts for piece in pieces) > most:
            raise NotProved(
                f"the branch needs more than {most} pieces, which is the limit: "
                f"the shortest are near {place}, so prove a part that ends before that",
                remedies=[Remedy.SMALLER_BOX],
            )


def _sizes(balls: Array) -> np.ndarray:
    return balls.magnitude().estimate()


def _loads(test: PieceTest, steps: np.ndarray) -> np.ndarray:
    """K is about e + ρr + kr² for a radius r, so some r passes if ρ + 2√(ek) < 1. That grows as the length^(3/2)."""
    boxes = BALL64.zeros(*steps.shape).widened(BALL64.from_doubles(steps))
    quadratic = (_sizes(test.spread(boxes)) / steps).max(-1)
    linear = np.nan_to_num(_sizes(test.halves[0]), nan=1e100, posinf=1e100)
    return np.asarray(np.abs(np.linalg.eigvals(linear)).max(-1) + 2 * np.sqrt(quadratic))
