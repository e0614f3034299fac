"""Finding all the zeros of a plain function in a box."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rigorous import fields
from rigorous.equilibria.boxes import is_list, read_box
from rigorous.equilibria.subdivision import Search, at_precision, search
from rigorous.errors import InputError
from rigorous.fields import Array, Field
from rigorous.fields.inputs import FieldLike, Numbers
from rigorous.models import Model
from rigorous.models.reading import checked_names
from rigorous.printing import counted, shortened, status
from rigorous.printing.coefficients import number
from rigorous.proof.equilibria.cover import Box
from rigorous.proof.equilibria.equations import PointEquations
from rigorous.proof.equilibria.equilibrium import SHOWN_POINTS, enclosed_zeros
from rigorous.proof.equilibria.zeros import AllZerosCandidate, function_words


@dataclass(frozen=True, eq=False, repr=False)
class Zeros(AllZerosCandidate):
    """The sequence of the zeros of a function in a box. A ball field encloses them, and `prove` gives the theorem.

    Attributes
    ----------
    points : Array
        A row for each zero, or a number for each if the box was one pair of ends. Indexing and iteration give them too.
    complete : bool
        Whether the search ruled out any other zero.
    undecided : tuple
        The boxes in which it did not. Each has an `Interval` for each variable.
    field : Field
        The field of the points.

    Examples
    --------
    >>> import rigorous as rg
    >>> roots = rg.zeros(lambda x: x**2 - 2, (-2, 2))
    >>> [round(x, 6) for x in roots], roots.complete
    ([-1.414214, 1.414214], True)
    """

    points: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        count, n = len(self.guesses), self.model.dimension
        if self.points.shape != (count, n) and (n != 1 or self.points.shape != (count,)):
            raise InputError("there must be one point for each guess")

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Array]:
        return iter(self.points)

    def __getitem__(self, index: int | slice) -> Array:
        return self.points[index]

    @property
    def field(self) -> Field:
        """The field of the points."""
        return self.points.field

    @property
    def complete(self) -> bool:
        """Whether the search ruled out any other zero in the box."""
        return not self.cover.undecided

    @property
    def undecided(self) -> tuple[Box, ...]:
        """The boxes that may hold other zeros."""
        return self.cover.undecided

    def __repr__(self) -> str:
        title = f"Zeros of {function_words(self.model):.400}: {len(self)} found {status(self.field)}"
        rows = [", ".join(number(x, 15) for x in point.reshape(-1)) for point in self]
        return "\n  ".join([title, *shortened(rows, SHOWN_POINTS), *self.cover.summary(self.model)])

    def prepared(self, field: Field) -> AllZerosCandidate:
        """The guesses at the precision of a proof in this field."""
        guesses, cover = at_precision(PointEquations(self.model), Search(self.guesses, self.cover), field)
        return AllZerosCandidate(self.model, guesses, cover)


def _names(function: Callable[..., object], count: int) -> list[str]:
    """The names of the function's arguments if they can name variables, and otherwise x, or x1, x2, …."""
    with suppress(InputError, TypeError, ValueError):
        names = list(checked_names(list(inspect.signature(function).parameters)[:count]))
        if len(names) == count:
            return names
    return ["x"] if count == 1 else [f"x{index}" for index in range(1, count + 1)]


def _takes_one_vector(function: Callable[..., object], count: int) -> bool:
    """Whether the function of several variables is written with one argument for them all."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return False
    for arguments in count, 1:
        with suppress(TypeError):
            signature.bind(*range(arguments))
            return arguments != count
    raise InputError(f"the box has {counted(count, 'pair')} of ends, and the function takes the arguments {signature}")


def _recorded(function: Callable[..., object], count: int) -> Model:
    """The model whose vector field is the function."""
    if isinstance(function, Model) or not callable(function):
        raise InputError(f"expected a Python function, not {function!r:.40}: for a model use `equilibria`")
    takes_vector = _takes_one_vector(function, count)

    def components(*x: object) -> object:
        values = function(np.array(x, object)) if takes_vector else function(*x)
        return values if is_list(values) else [values]

    return Model.from_function(components, _names(function, count))


def zeros(
    function: Callable[..., object], box: Numbers, *, budget: int | None = None, field: FieldLike = None
) -> Zeros:
    """All the zeros of a function in a box, or all but those in a few undecided boxes.

    A zero is a point at which every formula of the function is defined, and every component is 0. Poles, multiple zeros
    and curves of zeros leave undecided boxes, which a `RigorousWarning` reports.

    Parameters
    ----------
    function
        It takes n variables, or one vector of them, and returns n values. It is called once, with symbols, as in
        `Model.from_function`.
    box
        A pair (low, high) for each variable, or just the pair if there is one variable. The ends belong to the box.
        Text such as "0.1" is exact, and a constant such as "2*pi" is rounded outward.
    budget
        The most cells that the search tests. The default takes some seconds, whatever the function.
    field
        The field of the zeros, by default float64. A ball field encloses each.

    Returns
    -------
    Zeros
        A sequence of zeros in the order of their coordinates. `prove` shows that each exists and that no other does.

    Raises
    ------
    InputError
        If the box is malformed, or the function cannot be recorded.

    Examples
    --------
    >>> import rigorous as rg
    >>> points = rg.zeros(lambda x, y: (x**2 + y**2 - 1, y - x**2), [(-2, 2), (-2, 2)])
    >>> points.points.estimate().round(6).tolist()
    [[-0.786151, 0.618034], [0.786151, 0.618034]]
    >>> rg.prove(points).complete
    True
    """
    field = fields.field(field)
    if field.is_complex:
        raise InputError(f"the zeros are real: use a real field, not {field}")
    if not is_list(box) or not len(box):
        raise InputError("a box has a low and a high end for each variable")
    is_scalar = not any(map(is_list, box))
    pairs = [box] if is_scalar else box
    model = _recorded(function, len(pairs))
    equations = PointEquations(model)
    guesses, cover = at_precision(equations, search(equations, read_box(pairs, model.variables), budget), field)
    points = field.convert(enclosed_zeros(equations, guesses, field.bits))
    return Zeros(model, guesses, cover, points[:, 0] if is_scalar else points)
