"""Proofs that a model has the periods that it declares. These are Lemmas 7 and 8 of docs/mathematics/models.md.

One variable is shifted by a period, and the shift is carried up the graph. A sine, cosine or tangent absorbs it if it
is proved to be a multiple of π/2 there.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rigorous.errors import InputError
from rigorous.fields import FLOAT64
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.kernels.tape import PI, Op
from rigorous.models.formulas import Formulas
from rigorous.series.expression import Expression, expression, poles, record, substitute
from rigorous.series.graph import nodes
from rigorous.series.identity import vanishes

_ZERO = expression(0)
_QUARTER_TURN = Expression(Op.CONSTANT, detail=PI) / 2
# g(−a) = sign · g(a)
_PARITY = {"sin": -1, "tan": -1, "sinh": -1, "tanh": -1, "atan": -1, "asin": -1, "cos": 1, "cosh": 1}


class _Shifted(NamedTuple):
    """The value of a node at the shifted point is `base + offset` at the point itself."""

    base: Expression
    offset: Expression = _ZERO

    @property
    def value(self) -> Expression:
        return self.base + self.offset


class Shift:
    """What adding `period` to the variable `index` does to formulas.

    `sample` holds a value for each variable. It serves only to guess whole numbers, which are then proved.
    """

    def __init__(self, index: int, period: Expression, sample: Sequence[Expression]) -> None:
        self._sample = sample
        variable = Expression(Op.INPUT, detail=index)
        self._known: dict[Expression, _Shifted | None] = {variable: _Shifted(variable, period)}

    def keeps(self, formula: Expression, modulo: Expression | None = None) -> bool:
        """True only if the shift keeps the domain of the formula, and its value up to a whole multiple of `modulo`."""
        for node in nodes([formula]):
            if node not in self._known:
                self._known[node] = self._shifted(node)
        shifted = self._known[formula]
        if shifted is None:
            return False
        if modulo is not None and (count := self._nearest(shifted.offset, modulo)):
            return _equal(shifted.base, formula) and _equal(shifted.offset, count * modulo)
        return _equal(shifted.value, formula)

    def _shifted(self, node: Expression) -> _Shifted | None:
        """A node whose arguments are done, or None if its domain is not shown to stay the same."""
        arguments = [shifted for x in node.arguments if (shifted := self._known[x]) is not None]
        if len(arguments) < len(node.arguments):
            return None
        if all(shifted == (x, _ZERO) for x, shifted in zip(node.arguments, arguments, strict=True)):
            return _Shifted(node)
        a, b = arguments[0], arguments[-1]
        if node.op is Op.ADD:
            return _Shifted(a.base + b.base, a.offset + b.offset)
        if node.op is Op.SUBTRACT:
            return _Shifted(a.base - b.base, a.offset - b.offset)
        if node.op in (Op.NEGATE, Op.SCALE):
            factor = -1 if node.op is Op.NEGATE else node.detail
            return _Shifted(a.base * factor, a.offset * factor)
        if node.op is Op.MULTIPLY:
            return _Shifted(a.base * b.base, _times(a.offset, b.value) + _times(a.base, b.offset))
        if len(arguments) == 2:  # atan2, sn, cn or dn
            return _Shifted(node) if all(map(_equal, (a.value, b.value), node.arguments)) else None
        value = self._turned(node, a)
        if value is None:
            value = _unchanged_or_mirrored(node, a.value)
        if value is None and node not in poles([node]):
            value = Expression(node.op, a.value, detail=node.detail)
        return None if value is None else _Shifted(value)

    def _turned(self, node: Expression, argument: _Shifted) -> Expression | None:
        """A sine, cosine or tangent, if the offset of its argument is a number of quarter turns that it absorbs."""
        if node.detail not in ("sin", "cos", "tan"):
            return None
        quarters = self._nearest(argument.offset, _QUARTER_TURN)
        if quarters is None or not _is_quarter_turns(argument.offset, quarters):
            return None
        if quarters % 2 == 0:
            sign = -1 if quarters % 4 and node.detail != "tan" else 1
            value = _unchanged_or_mirrored(node, argument.base)
            return None if value is None else sign * value
        if node.detail == "tan":
            return None
        sine, cosine = argument.base.apply("sin"), argument.base.apply("cos")
        sign = 1 if quarters % 4 == 1 else -1
        return sign * (cosine if node.detail == "sin" else -sine)

    def _nearest(self, offset: Expression, unit: Expression) -> int | None:
        """A guess of the whole number offset / unit."""
        zero = FLOAT64.zeros()
        tape = record(substitute([offset / unit], self._sample), 1)
        ratio = float(Expansion(tape, ArrayRing(zero)).push([zero])[0].estimate())
        return round(ratio) if math.isfinite(ratio) else None


def _is_quarter_turns(offset: Expression, count: int) -> bool:
    """True only if offset = count · π/2. For an even count the sign does not matter, and may be the other."""
    angle = count * _QUARTER_TURN
    # The squares agree even where the roots are written differently, as in √(k/m) · √(m/k).
    return _equal(offset, angle) or (count % 2 == 0 and _equal(offset**2, angle**2))


def _times(a: Expression, b: Expression) -> Expression:
    return _ZERO if _ZERO in (a, b) else a * b


def _equal(a: Expression, b: Expression) -> bool:
    return a is b or vanishes(a - b)


def _unchanged_or_mirrored(node: Expression, argument: Expression) -> Expression | None:
    """A power or function of another argument, if that equals its own, or the negative of it and there is a parity."""
    (own,) = node.arguments
    if _equal(argument, own):
        return node
    if node.op is Op.POWER:
        sign = (-1) ** (node.detail.numerator % 2) if node.detail.denominator == 1 else None
    else:
        sign = _PARITY.get(node.detail)
    return sign * node if sign is not None and _equal(argument, -own) else None


def require_periods(formulas: Formulas, sample: Sequence[Expression]) -> None:
    """Raise unless every formula of the model respects its forcing period and the period of each of its angles."""
    if formulas.forcing_period is not None:
        shift = Shift(len(formulas.names), formulas.forcing_period, sample)
        for name, equation in zip(formulas.names, formulas.equations, strict=True):
            if not shift.keeps(equation):
                raise InputError(
                    f"`forcing_period` is no period in {formulas.time} of the equation of {name}, or algebra alone "
                    "cannot show that it is"
                )
    for index, period in formulas.angles.items():
        fault = _not_periodic(formulas, Shift(index, period, sample))
        if fault is not None:
            name = formulas.names[index]
            raise InputError(
                f"angles.{name} is no period in {name} of {fault}, or algebra alone cannot show that it is"
            )


def _not_periodic(formulas: Formulas, shift: Shift) -> str | None:
    """Words for the first formula that the shift of an angle is not proved to keep."""
    for index, name in enumerate(formulas.names):
        own_period = formulas.angles.get(index)
        if not shift.keeps(formulas.equations[index], own_period if formulas.is_map else None):
            return f"the image of {name}" if formulas.is_map else f"the equation of {name}"
        if formulas.reversor is not None and not shift.keeps(formulas.reversor[index], own_period):
            return f"the reversor's image of {name}"
    for name, integral in formulas.integrals.items():
        if not shift.keeps(integral):
            is_energy = formulas.canonical is not None and name == "C"
            return "the Hamiltonian" if is_energy else f"the first integral {name}"
    if formulas.action is not None and not shift.keeps(formulas.action):
        return "the action"
    return None
