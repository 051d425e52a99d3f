"""Function calls, in this notation and in other tools', and the limits on a finished tree."""

from __future__ import annotations

import re

from sfcmatrix._errors import InputError
from sfcmatrix._expressions.tokens import refusal
from sfcmatrix._expressions.tree import (
    ARITY,
    SWITCHES,
    Call,
    Expr,
    Name,
    Number,
    Product,
    Sum,
    children,
    lagged,
)
from sfcmatrix._limits import MAX_DIFFERENCES, MAX_LAG, MAX_NESTING, MAX_NODES
from sfcmatrix._origin import Origin, Source, compose
from sfcmatrix._wording import count

OWN = ("d", "dlog", "exp", "log", "sqrt", "abs", "min", "max", "ifelse", "ratio")
_BORROWED = {"ln": "log", "pmin": "min", "pmax": "max", "if_else": "ifelse", "if_true": "if_true"}
_EVIEWS = {"recode": "ifelse", "iff": "ifelse", "movav": "movav", "movsum": "movsum"}
_ARITY = ARITY | {"if_true": 1, "movav": 2, "movsum": 2}
FUNCTIONS = {name: name for name in OWN} | _BORROWED
INSTEAD = {
    word: form
    for form, words in {
        "ifelse(test, a, b)": "if iif iff ifs where cond",
        "a^b": "power pow",
        "max(a, b)": "maximum fmax",
        "min(a, b)": "minimum fmin",
        "a and b": "and",
        "a or b": "or",
        "a + b": "sum",
        "a * b": "product prod",
        "(a + b) / 2": "average mean",
        "ratio(a, b), which is 0 where b is 0": "iferror",
        "log(x) / log(10)": "log10",
        "x(-1)": "lag tslag shift",
        "d(x)": "diff tsdelta",
    }.items()
    for word in words.split()
}
"""What to write for a function of Excel, numpy or R that is not read."""


def function_named(word: str) -> str | None:
    """The function that a word calls. Case is ignored, except that ``D`` is too common a variable."""
    if word[0] in "@\\":
        return (FUNCTIONS | _EVIEWS).get(word[1:].lower())
    return None if word == "D" else FUNCTIONS.get(word.lower())


def call(function: str, arguments: list[Expr], origin: Origin) -> Expr:
    arity = _ARITY[function]
    if len(arguments) < 2 if arity is None else len(arguments) != arity:
        wanted = "two or more arguments" if arity is None else count(arity, "argument")
        raise InputError(compose(f"{function} takes {wanted}, not {len(arguments)}", origin))
    if arity is None and len(arguments) > 2 and ", " in origin.text and re.search(r"\b\d+,\d", origin.text):
        advice = "Write a decimal with a point, and put a space after each comma between arguments."
        raise InputError(compose("a comma here could be a decimal comma", origin, advice))
    if function == "if_true":
        test = arguments[0]
        is_switch = isinstance(test, Call) and test.function in SWITCHES
        return test if is_switch else Call("!=", (test, Number(0.0, origin)), origin)
    if function in ("movav", "movsum"):
        return _moving(function, arguments[0], arguments[1], origin)
    return Call(function, tuple(arguments), origin)


def _moving(function: str, expr: Expr, window: Expr, origin: Origin) -> Expr:
    if not (isinstance(window, Number) and window.value.is_integer() and 1 <= window.value <= MAX_LAG):
        raise InputError(compose(f"@{function} needs a whole number of periods, 1 to {MAX_LAG:,}", origin))
    check_limits(expr, origin.source, copies=int(window.value))
    total = Sum(tuple((1, lagged(expr, lag)) for lag in range(int(window.value))), origin)
    return total if function == "movsum" else Product(((1, total), (-1, window)), origin)


def too_deep(source: Source) -> InputError:
    return refusal(source, f"this is nested more than {MAX_NESTING} levels deep")


def check_limits(expr: Expr, source: Source, copies: int = 1) -> None:
    """Refuse a tree that is too deep, or too large or long-lagged once its differences are written out."""
    size = 0
    pending = [(expr, 1, 0)]
    while pending:
        node, depth, differences = pending.pop()
        size += copies << differences
        if size > MAX_NODES:
            raise refusal(source, f"written out, this has more than {MAX_NODES:,} terms")
        if isinstance(node, Name):
            if node.lag + differences > MAX_LAG:
                raise refusal(source, f"this lags {node.name} by more than {MAX_LAG:,} periods")
        elif not isinstance(node, Number):
            differences += isinstance(node, Call) and node.function in ("d", "dlog")
            if differences > MAX_DIFFERENCES:
                raise refusal(source, f"this nests more than {MAX_DIFFERENCES} differences")
            if depth > MAX_NESTING:
                raise too_deep(source)
            pending += [(child, depth + 1, differences) for child in children(node)]
