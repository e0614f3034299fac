"""The tables of the zeros of a function."""

from rigorous.equilibria.zeros import Zeros
from rigorous.storage.table_file import Table
from rigorous.tables.columns import components
from rigorous.theorems.zeros import ZerosTheorem


def zeros_table(zeros: Zeros) -> Table:
    return components(zeros.model.variables, [point.reshape(-1) for point in zeros])


def proved_zeros(theorem: ZerosTheorem) -> Table:
    return components(theorem.model.variables, theorem.claims["zeros"])
