"""Reading a formula, by a parser that runs no code. The grammar is

total   = product {("+" | "-") product}
product = factor {("*" | "/") factor}
factor  = ("+" | "-") factor | atom [("^" | "**") factor]
atom    = number | name | "pi" | "(" total ")" | function "(" total {"," total} ")"

A name before a parenthesis is that of a function. So a model may have a variable `sn`, and also call `sn`.
"""

import re
from collections.abc import Mapping

from rigorous.errors import InputError
from rigorous.fields.exact import MAX_DIGITS
from rigorous.kernels.tape import ARITIES, FUNCTIONS, PI, Op
from rigorous.limits.formulas import spend
from rigorous.series.expression import Expression, expression, is_undefined_constant, require_constant_parameter
from rigorous.series.refusals import BRANCHING, not_smooth

MAX_DEPTH = 100  # of nesting: the parser recurses, and must stay within Python's stack
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"\s*({_NUMBER}|{_NAME}|\*\*|\S)")
_HUGE_EXPONENT = re.compile("[eE][+-]?[0-9]{6}")
_END = ""  # the token after the last
_BRANCHES = ("<", ">", "≤", "≥", "?", "if")
_SIGNS_OF_FUNCTIONS = {"|": "abs", "%": "mod"}


def parse(formula: str, names: Mapping[str, Expression]) -> Expression:
    """The expression that a formula stands for. Its numbers are exact, and it may use these names."""
    spend(4 + len(formula) / 4)
    parser = _Parser(formula, names)
    value = parser.total(0)
    parser.expect(_END)
    return value


class _Parser:
    """A method for each rule of the grammar. Each takes the depth of nesting, and consumes the tokens that it reads."""

    def __init__(self, formula: str, names: Mapping[str, Expression]) -> None:
        tokens = _TOKEN.findall(formula.replace("−", "-").rstrip())
        self.unread: list[str] = [_END, *reversed(tokens)]  # the next token stands last
        self.names = names

    def take(self, *choices: str) -> str | None:
        """The next token, if it is one of these."""
        return self.unread.pop() if self.unread[-1] in choices else None

    def expect(self, expected: str) -> None:
        token = self.unread.pop()
        if token != expected:
            self.require_smooth(token)
            description = "an operator" if expected == _END else repr(expected)
            raise InputError(f"expected {description} and found {_shown(token)}")

    def require_smooth(self, token: str) -> None:
        """Refuse a token that stands where none should, if it belongs to a comparison or a function with a corner."""
        if token in _BRANCHES or (token in ("=", "!") and self.unread[-1] == "="):
            raise InputError(BRANCHING)
        if token in _SIGNS_OF_FUNCTIONS:
            raise InputError(not_smooth(_SIGNS_OF_FUNCTIONS[token]))

    def total(self, depth: int) -> Expression:
        value = self.product(depth)
        while sign := self.take("+", "-"):
            term = self.product(depth)
            value = value + term if sign == "+" else value - term
        return value

    def product(self, depth: int) -> Expression:
        value = self.factor(depth)
        while sign := self.take("*", "/"):
            factor = self.factor(depth)
            value = value * (factor if sign == "*" else _defined(factor**-1))
        return value

    def factor(self, depth: int) -> Expression:
        if depth > MAX_DEPTH:
            raise InputError(f"the formula is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            return self.factor(depth + 1) * (1 if sign == "+" else -1)
        base = self.atom(depth + 1)
        if self.take("^", "**"):
            return _defined(base ** self.factor(depth + 1))
        return base

    def atom(self, depth: int) -> Expression:
        token = self.unread.pop()
        if token == "(":
            return self.closed(depth)
        if token in FUNCTIONS or (token in ARITIES and (token not in self.names or self.unread[-1] == "(")):
            return self.call(token, depth)
        if token == PI:
            return Expression(Op.CONSTANT, detail=PI)
        if token in self.names:
            return self.names[token]
        if re.fullmatch(_NAME, token):
            raise self.unknown(token)
        self.require_smooth(token)
        return _number(token)

    def call(self, function: str, depth: int) -> Expression:
        """The function of what stands in the parentheses."""
        self.expect("(")
        arguments = [self.total(depth)]
        while self.take(","):
            arguments.append(self.total(depth))
        self.expect(")")
        return _defined(arguments[0].apply(function, *arguments[1:]))

    def closed(self, depth: int) -> Expression:
        """What stands before the closing parenthesis."""
        value = self.total(depth)
        self.expect(")")
        return value

    def unknown(self, token: str) -> InputError:
        is_call = self.unread[-1] == "("
        if token == "if" or (is_call and not_smooth(token)):
            return InputError(BRANCHING if token == "if" else not_smooth(token))
        hint = f": the functions are {', '.join(ARITIES)}" if is_call else ""
        for name in ARITIES if is_call else (*self.names, PI):
            if name.lower() == token.lower():
                hint = f": letter case matters, and there is {name!r}"
        return InputError(f"unknown {'function' if is_call else 'name'} {_shown(token)}{hint}")


def _shown(token: str) -> str:
    return "the end" if token == _END else f"{token!r:.40}"


def _number(token: str) -> Expression:
    if not re.match(r"\.?[0-9]", token):
        raise InputError(f"expected a number or a name and found {_shown(token)}")
    if len(token) > MAX_DIGITS or _HUGE_EXPONENT.search(token):
        raise InputError(f"the number {_shown(token)} has too many digits to keep exactly")
    return expression(token)


def _defined(value: Expression) -> Expression:
    """A power or a function, unless it is plainly defined nowhere."""
    if value.op is Op.POWER or value.detail == "log":
        base = value.arguments[0].rational
        if base is not None and base <= 0:
            raise InputError("the formula divides by 0, or takes a root or logarithm of a number that is not positive")
    require_constant_parameter(value)
    if is_undefined_constant(value):
        raise InputError(f"the formula has {value!r:.40}, which is undefined")
    return value
