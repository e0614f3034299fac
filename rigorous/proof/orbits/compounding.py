"""How the bounds of a manifold's errors grow from order to order, as advice after a failed proof.

No guarantee rests on this, and a referee may skip it. The equation of order k damps with the rate kλ. So the bound of
order k is about c/k times that of the order before, where c is proportional to the scale. The bounds peak at order c.
"""

import math
from collections.abc import Sequence

import numpy as np

from rigorous.errors import NotProved
from rigorous.fields import Array
from rigorous.proof.orbits.derivative import DerivativeBounds
from rigorous.proof.orbits.green import Green

_MEASURED_ORDER = 10  # from here on the growth follows c/k


class Compounding(NotProved):
    """The errors of a manifold, or its tail, grow too large.

    Attributes
    ----------
    peak_order
        An estimate of c. It is not finite if the growth could not be measured.
    first_error
        An estimate of the bound from which the growth starts.
    """

    peak_order = math.nan
    first_error = math.nan

    @classmethod
    def measured(
        cls, failure: NotProved, green: Green, derivative: DerivativeBounds, errors: Sequence[Array], exponent: Array
    ) -> "Compounding":
        """The same failure, with the growth of what the higher orders inherit from the errors of orders 0 and 1."""
        inherited = list(errors[:2])
        no_jumps = inherited[0] * 0
        for k in range(2, _MEASURED_ORDER + 1):
            inherited.append(green.periodic(k * exponent.to(no_jumps.field), derivative.coupling(inherited), no_jumps))
        sizes = np.array([error.largest().estimate() for error in inherited])
        compounding = cls(*failure.args, remedies=failure.remedies)
        with np.errstate(all="ignore"):  # over two orders, as a symmetry may leave every other one out
            order = np.sqrt(sizes[-1] / sizes[-3] * _MEASURED_ORDER * (_MEASURED_ORDER - 1))
            compounding.peak_order = float(order)
            compounding.first_error = float(sizes[-1] * math.factorial(_MEASURED_ORDER) / order**_MEASURED_ORDER)
        return compounding
