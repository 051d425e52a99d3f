"""The expression tree. Terms keep the order in which they were typed, and equality ignores origins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from sfcmatrix._origin import Origin, Source

Symbol = tuple[str, int]
"""A variable at a lag: ``("Hh", 1)`` is ``Hh(-1)``."""


@dataclass(frozen=True, slots=True)
class Number:
    value: float
    origin: Origin | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Name:
    name: str
    lag: int = 0
    origin: Origin | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Sum:
    """Terms with signs of +1 or -1. ``-x`` is a sum of one term."""

    terms: tuple[tuple[int, Expr], ...]
    origin: Origin | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Product:
    """Factors, left to right, that multiply (+1) or divide (-1). The first one multiplies."""

    factors: tuple[tuple[int, Expr], ...]
    origin: Origin | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Call:
    """A function or an operator other than ``+ - * /``; `ARITY` lists them."""

    function: str
    arguments: tuple[Expr, ...]
    origin: Origin | None = field(default=None, compare=False, repr=False)


Expr = Number | Name | Sum | Product | Call

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
SWITCHES = (*COMPARISONS, "and", "or", "not")
"""The calls whose value is 1 or 0."""

ARITY: dict[str, int | None] = {
    **dict.fromkeys(("d", "dlog", "exp", "log", "sqrt", "abs", "not"), 1),
    **dict.fromkeys(("^", "ratio", *COMPARISONS), 2),
    "ifelse": 3,
    **dict.fromkeys(("min", "max", "and", "or"), None),
}
"""How many arguments each call takes; None is two or more."""

ZERO = Number(0.0)
ONE = Number(1.0)


@dataclass(frozen=True, slots=True)
class Equation:
    left: Expr
    right: Expr
    source: Source = field(default=Source(""), compare=False)
    """``source.text`` is the equation as typed, without its comment."""
    comment: str = field(default="", compare=False)

    @property
    def residual(self) -> Expr:
        return Sum(((1, self.left), (-1, self.right)))


def children(expr: Expr) -> tuple[Expr, ...]:
    if isinstance(expr, Sum):
        return tuple(term for _, term in expr.terms)
    if isinstance(expr, Product):
        return tuple(factor for _, factor in expr.factors)
    return expr.arguments if isinstance(expr, Call) else ()


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node, parents first and left to right."""
    pending = [expr]
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, Name):
            pending.extend(reversed(children(node)))


def map_children(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """The same node over changed children."""
    if isinstance(expr, Sum):
        return Sum(tuple([(sign, change(term)) for sign, term in expr.terms]), expr.origin)
    if isinstance(expr, Product):
        return Product(tuple([(power, change(factor)) for power, factor in expr.factors]), expr.origin)
    if isinstance(expr, Call):
        return Call(expr.function, tuple([change(argument) for argument in expr.arguments]), expr.origin)
    return expr


def substitute(expr: Expr, change: Callable[[Name], Expr]) -> Expr:
    """The expression with every name changed."""
    if isinstance(expr, Name):
        return change(expr)
    return map_children(expr, lambda child: substitute(child, change))


def lagged(expr: Expr, periods: int = 1) -> Expr:
    """The expression as it stood ``periods`` ago. Parameters lag too, since a shock can move them."""
    return substitute(expr, lambda name: Name(name.name, name.lag + periods, name.origin))


def without_differences(expr: Expr) -> Expr:
    """The expression with ``d`` and ``dlog`` written out as lags."""
    if isinstance(expr, Call) and expr.function in ("d", "dlog"):
        inner = without_differences(expr.arguments[0])
        if expr.function == "dlog":
            inner = Call("log", (inner,), expr.origin)
        return Sum(((1, inner), (-1, lagged(inner))), expr.origin)
    return map_children(expr, without_differences)


def names(expr: Expr) -> list[str]:
    """The names used, once each, in the order typed."""
    return list(dict.fromkeys(node.name for node in walk(expr) if isinstance(node, Name)))


def symbols(expr: Expr) -> list[Symbol]:
    """The variables and lags that the value depends on, once each, in the order typed."""
    nodes = walk(without_differences(expr))
    return list(dict.fromkeys((node.name, node.lag) for node in nodes if isinstance(node, Name)))


def signed_terms(expr: Expr, sign: int = 1) -> list[tuple[int, Expr]]:
    """The terms of nested sums, flattened, each with its overall sign."""
    if not isinstance(expr, Sum):
        return [(sign, expr)]
    return [flat for inner, term in expr.terms for flat in signed_terms(term, sign * inner)]


def total(terms: Iterable[tuple[int, Expr]]) -> Expr:
    """The flat sum of signed terms, without zeros."""
    flat = [pair for sign, term in terms for pair in signed_terms(term, sign) if pair[1] != ZERO]
    if not flat:
        return ZERO
    return flat[0][1] if len(flat) == 1 and flat[0][0] == 1 else Sum(tuple(flat))


def minus(first: Expr, second: Expr) -> Expr:
    return total([(1, first), (-1, second)])


def negative(expr: Expr) -> Expr:
    return total([(-1, expr)])


def product(factors: Iterable[tuple[int, Expr]]) -> Expr:
    """The product of factors that multiply (+1) or divide (-1), without ones."""
    kept = [pair for pair in factors if pair[1] != ONE]
    if not kept or kept[0][0] < 0:
        kept.insert(0, (1, ONE))
    return kept[0][1] if len(kept) == 1 else Product(tuple(kept))


def difference(expr: Expr) -> Expr:
    return Call("d", (expr,))
