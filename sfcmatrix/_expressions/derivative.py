"""Derivatives of trees. A switch has slope 0, and a kink has the slope of the branch that is taken."""

from __future__ import annotations

from collections.abc import Container

from sfcmatrix._expressions.tree import (
    ONE,
    SWITCHES,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    Product,
    Sum,
    Symbol,
    negative,
    product,
    total,
    without_differences,
)


def derivative(expr: Expr, symbol: Symbol) -> Expr:
    """The partial derivative with respect to one variable at one lag, with zeros and ones folded."""
    return gradient(expr, {symbol}).get(symbol, ZERO)


def gradient(expr: Expr, wanted: Container[Symbol]) -> dict[Symbol, Expr]:
    """The partial derivatives that are not plainly zero, in one pass however many are wanted."""
    return _gradient(without_differences(expr), wanted)


def _gradient(expr: Expr, wanted: Container[Symbol]) -> dict[Symbol, Expr]:
    if isinstance(expr, Number):
        return {}
    if isinstance(expr, Name):
        return {(expr.name, expr.lag): ONE} if (expr.name, expr.lag) in wanted else {}
    if isinstance(expr, Call) and expr.function in (*SWITCHES, "ifelse", "ratio", "min", "max"):
        return _branch_gradient(expr, wanted)
    terms: dict[Symbol, list[tuple[int, Expr]]] = {}
    if isinstance(expr, Sum):
        for sign, term in expr.terms:
            for symbol, slope in _gradient(term, wanted).items():
                terms.setdefault(symbol, []).append((sign, slope))
    else:
        operands = expr.arguments if isinstance(expr, Call) else [factor for _, factor in expr.factors]
        for place, operand in enumerate(operands):
            if inner := _gradient(operand, wanted):
                sign, outer = _outer_slope(expr, place)
                for symbol, slope in inner.items():
                    terms.setdefault(symbol, []).append((sign, _times(slope, outer)))
    slopes = {symbol: total(parts) for symbol, parts in terms.items()}
    return {symbol: slope for symbol, slope in slopes.items() if slope != ZERO}


def _times(slope: Expr, factors: list[tuple[int, Expr]]) -> Expr:
    if (1, ZERO) in factors:
        return ZERO
    if isinstance(slope, Sum) and len(slope.terms) == 1 and slope.terms[0][0] < 0:
        return negative(_times(slope.terms[0][1], factors))
    return product([(1, slope), *factors])


def _outer_slope(expr: Product | Call, place: int) -> tuple[int, list[tuple[int, Expr]]]:
    """The sign and the factors of the slope with respect to one operand."""
    if isinstance(expr, Product):
        power, factor = expr.factors[place]
        if power > 0:
            return 1, [*expr.factors[:place], *expr.factors[place + 1 :]]
        return -1, [*expr.factors, (-1, factor)]
    first = expr.arguments[0]
    if expr.function == "^":
        exponent = expr.arguments[1]
        if place == 1:
            # 0^x is 0 for every positive x, though log(0) is undefined.
            return 1, [(1, _choice(expr, product([(1, expr), (1, Call("log", (first,)))]), ZERO))]
        lower = (
            Number(exponent.value - 1) if isinstance(exponent, Number) else total([(1, exponent), (-1, ONE)])
        )
        power_of = first if lower == ONE else ONE if lower == ZERO else Call("^", (first, lower))
        return 1, [(1, exponent), (1, power_of)]
    slopes: dict[str, list[tuple[int, Expr]]] = {
        "exp": [(1, expr)],
        "log": [(-1, first)],
        "sqrt": [(1, Number(0.5)), (-1, expr)],
        "abs": [(1, _choice(Call("<", (first, ZERO)), Number(-1.0), ONE))],
    }
    return 1, slopes[expr.function]


def _choice(test: Expr, yes: Expr, no: Expr) -> Expr:
    return yes if yes == no else Call("ifelse", (test, yes, no))


def _branch_gradient(call: Call, wanted: Container[Symbol]) -> dict[Symbol, Expr]:
    if call.function in SWITCHES:
        return {}
    if call.function == "ifelse":
        test, yes, no = call.arguments
    elif call.function == "ratio":
        top, test = call.arguments
        yes, no = Product(((1, top), (-1, test))), ZERO
    else:
        # Halving keeps the tree shallow when there are many arguments.
        middle = len(call.arguments) // 2
        halves = call.arguments[:middle], call.arguments[middle:]
        yes, no = (half[0] if len(half) == 1 else Call(call.function, half) for half in halves)
        test = Call("<=" if call.function == "min" else ">=", (yes, no))
    taken, other = _gradient(yes, wanted), _gradient(no, wanted)
    return {
        symbol: _choice(test, taken.get(symbol, ZERO), other.get(symbol, ZERO)) for symbol in taken | other
    }
