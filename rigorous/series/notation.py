"""Writing expressions as formulas, which `formula.parse` reads back."""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from rigorous.fields.exact import text
from rigorous.fields.span import Span
from rigorous.kernels.tape import Op
from rigorous.series.graph import GraphNode, nodes

# A longer part gets a name. Otherwise the text could grow exponentially, or nest too deep to be read back.
_LONGEST_SHARED_PART = 12
_LONGEST_PART = 150


class _Binding(IntEnum):
    """How tightly the outermost operation of a formula binds."""

    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


class _Formula(NamedTuple):
    text: str
    binding: _Binding

    def within(self, binding: _Binding) -> str:
        """The text, in parentheses unless it binds at least this tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


def unparse(outputs: Sequence[GraphNode], variables: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Definitions of the parts that are long or shared, and a formula for each output."""
    graph = nodes(outputs)
    taken = [*variables, *(node.detail.name for node in graph if isinstance(node.detail, Span))]
    prefix = "t"
    while any(name.startswith(prefix) for name in taken):
        prefix += "_"
    uses = Counter([*outputs, *(argument for node in graph for argument in node.arguments)])

    definitions: dict[str, str] = {}
    written: dict[GraphNode, _Formula] = {}
    for node in graph:
        if not node.arguments:
            written[node] = _leaf(node, variables)
            continue
        if power := _as_power(node):
            base, exponent = (written[part].within(_Binding.ATOM) for part in power)
            formula = _Formula(f"{base}^{exponent}", _Binding.POWER)
        else:
            formula = _operation(node, [written[argument] for argument in node.arguments])
        if len(formula.text) > (_LONGEST_SHARED_PART if uses[node] > 1 else _LONGEST_PART):
            name = f"{prefix}{len(definitions) + 1}"
            definitions[name] = formula.text
            formula = _Formula(name, _Binding.ATOM)
        written[node] = formula
    return definitions, [written[output].text for output in outputs]


def _as_power(node: GraphNode) -> tuple[GraphNode, GraphNode] | None:
    """(a, b) if the node is exp(log(a)·b). As a^b it reads back the same, or as a whole power if b is whole."""
    if node.detail != "exp" or node.arguments[0].op is not Op.MULTIPLY:
        return None
    logarithm, exponent = node.arguments[0].arguments
    return (logarithm.arguments[0], exponent) if logarithm.detail == "log" and exponent.uses else None


def _leaf(node: GraphNode, variables: Sequence[str]) -> _Formula:
    """A variable or a constant."""
    if node.op is Op.INPUT:
        return _Formula(variables[node.detail], _Binding.ATOM)
    if isinstance(node.detail, Span):
        return _Formula(node.detail.name, _Binding.ATOM)
    number = node.detail if isinstance(node.detail, str) else text(node.detail)
    has_operator = number.startswith("-") or "/" in number
    return _Formula(number, _Binding.PRODUCT if has_operator else _Binding.ATOM)


def _operation(node: GraphNode, operands: Sequence[_Formula]) -> _Formula:
    """Any other node, from the formulas of its arguments."""
    left, right = operands[0], operands[-1]
    if node.op in (Op.ADD, Op.SUBTRACT):
        sign = "+" if node.op is Op.ADD else "-"
        total = f"{left.text} {sign} {right.within(_Binding.PRODUCT)}"
        return _Formula(total.replace("+ -", "- "), _Binding.SUM)
    if node.op is Op.NEGATE:
        return _Formula(f"-{left.within(_Binding.POWER)}", _Binding.PRODUCT)
    if node.op is Op.SCALE:
        return _Formula(f"{text(node.detail)}*{left.within(_Binding.POWER)}", _Binding.PRODUCT)
    if node.op is Op.MULTIPLY and node.arguments[0] is node.arguments[1]:
        return _Formula(f"{left.within(_Binding.ATOM)}^2", _Binding.POWER)
    if node.op is Op.MULTIPLY:
        return _Formula(f"{left.within(_Binding.PRODUCT)}*{right.within(_Binding.POWER)}", _Binding.PRODUCT)
    if node.op is Op.POWER:
        return _Formula(f"{left.within(_Binding.ATOM)}^({text(node.detail)})", _Binding.POWER)
    return _Formula(f"{node.detail}({', '.join(operand.text for operand in operands)})", _Binding.ATOM)
