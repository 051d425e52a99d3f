"""The generated functions of one simultaneous block, torn or whole.

Each is a factory: given the block's known values, it works out once whatever does not depend on the
unknowns, and returns functions of the unknowns alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sfcmatrix._expressions.tree import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    Product,
    Sum,
    negative,
    product,
    total,
)
from sfcmatrix._solver.blocks import Block
from sfcmatrix._solver.code import Code, indented, size
from sfcmatrix._solver.rearrange import involves

Function = Callable[[Any], Any]
Factory = Callable[[Sequence[Any]], tuple[Function, Function, Function]]


def torn_factory(block: Block, arrays: bool) -> Factory:
    """Makes ``values(torn) -> (unknowns, residuals, sizes)``, ``slopes(unknowns)`` and ``spreads(unknowns)``.

    Slopes are the Jacobian of the last residuals in the torn unknowns, as a flat list by rows. Spreads are
    what the slopes would be if no terms cancelled, which tells a singular block from a merely small slope.
    """
    outer = Code(arrays)
    values = _Inner(outer, block)
    for name, formula in zip(block.unknowns, block.formulas, strict=False):
        values.code.assign(name, values.hoisted(formula))
    residuals = [values.hoisted(residual) for residual in block.residuals[len(block.formulas) :]]
    parts = [map(Name, block.unknowns), residuals, (values.hoisted(size(residual)) for residual in residuals)]
    lines = values.function("values", block.torn, ", ".join(map(values.code.listed, parts)))
    for name, signed in (("slopes", True), ("spreads", False)):
        inner = _Inner(outer, block)
        lines += inner.function(name, block.unknowns, inner.code.listed(_chain_rule(block, inner, signed)))
    return _factory(outer, block, lines)


def whole_factory(block: Block) -> Factory:
    """Makes ``values(unknowns) -> (residuals, sizes)``, and slopes and spreads for each partial."""
    outer = Code(arrays=False)
    values = Code(False, outer.variables)
    result = f"{values.listed(block.residuals)}, {values.listed(map(size, block.residuals))}"
    lines = _unpacking(values, "values", map(values.variable, block.unknowns), result)
    partials = [slope for row in block.partials for slope in row.values()]
    for name, exprs in (("slopes", partials), ("spreads", map(size, partials))):
        code = Code(False, outer.variables)
        lines += _unpacking(code, name, map(code.variable, block.unknowns), code.listed(exprs))
    return _factory(outer, block, lines, shared=True)


def _factory(outer: Code, block: Block, functions: list[str], shared: bool = False) -> Factory:
    knowns = [outer.variable(*symbol) for symbol in block.knowns]
    if shared:
        # Compiling a closure takes time quadratic in its variables, so each function unpacks its own.
        unpack = f" [{', '.join(knowns)}] = given"
        functions = [each for line in functions for each in ([line, unpack] if line[0] != " " else [line])]
        lines = ["def main(given):", *indented([*functions, "return values, slopes, spreads"])]
    else:
        body = [f"[{', '.join(knowns)}] = given", *outer.lines, *functions, "return values, slopes, spreads"]
        lines = ["def main(given):", *indented(body)]
    factory: Factory = outer.compiled(lines)
    return factory


def _unpacking(code: Code, name: str, variables: Iterable[str], result: str) -> list[str]:
    code.lines.insert(0, f"[{', '.join(variables)}] = x")
    return code.function(name, ["x"], result)


class _Inner:
    """A function of the unknowns, which leaves to its factory the parts that do not depend on them."""

    def __init__(self, outer: Code, block: Block) -> None:
        self.outer = outer
        self.code = Code(outer.arrays, outer.variables)
        self.varying = set(block.unknowns)

    def function(self, name: str, arguments: Iterable[str], result: str) -> list[str]:
        return _unpacking(self.code, name, map(self.code.variable, arguments), result)

    def let(self, expr: Expr) -> Expr:
        if isinstance(expr, Sum) and len(expr.terms) == 1 and expr.terms[0][0] < 0:
            return negative(self.let(expr.terms[0][1]))
        hoisted = self.hoisted(expr)
        named = self.code.let(hoisted)
        if isinstance(named, Name) and named is not hoisted:
            self.varying.add(named.name)
        return named

    def hoisted(self, expr: Expr) -> Expr:
        if isinstance(expr, Name | Number):
            return expr
        if not involves(expr, self.varying):
            return self.outer.let(expr)
        if isinstance(expr, Sum):
            return total(self._grouped(expr.terms, total))
        if isinstance(expr, Product):
            return product(self._grouped(expr.factors, product))
        if expr.function in ("ifelse", "ratio"):
            return expr
        return Call(expr.function, tuple(map(self.hoisted, expr.arguments)))

    def _grouped(
        self, operands: Iterable[tuple[int, Expr]], join: Callable[[list[tuple[int, Expr]]], Expr]
    ) -> list[tuple[int, Expr]]:
        moving: list[tuple[int, Expr]] = []
        fixed: list[tuple[int, Expr]] = []
        for sign, operand in operands:
            (moving if involves(operand, self.varying) else fixed).append((sign, operand))
        if len(fixed) > 1:
            fixed = [(1, join(fixed))]
        return [(sign, self.hoisted(operand)) for sign, operand in (*moving, *fixed)]


def _chain_rule(block: Block, inner: _Inner, signed: bool) -> list[Expr]:
    """Carry the slope in each torn unknown through the formulas to the residuals."""
    tangents: dict[str, dict[str, Expr]] = {name: {name: ONE} for name in block.torn}
    jacobian: list[Expr] = []
    for at, (unknown, partials) in enumerate(zip(block.unknowns, block.partials, strict=True)):
        direct = at < len(block.formulas)
        terms: dict[str, list[tuple[int, Expr]]] = {}
        for name, partial in partials.items():
            if name != unknown or not direct:
                slope = inner.let(partial if signed else size(partial))
                for torn, tangent in tangents[name].items():
                    terms.setdefault(torn, []).append(_signed_product(slope, 1, tangent))
        if direct:
            own = partials.get(unknown, ZERO)
            pivot = inner.let(negative(own) if signed else _absolute(own))
            quotients = {torn: _signed_product(total(parts), -1, pivot) for torn, parts in terms.items()}
            tangents[unknown] = {torn: inner.let(total([quotient])) for torn, quotient in quotients.items()}
        else:
            jacobian += [inner.let(total(terms.get(torn, []))) for torn in block.torn]
    return jacobian


def _absolute(expr: Expr) -> Expr:
    return ONE if expr in (ONE, negative(ONE)) else Call("abs", (expr,))


def _signed_product(first: Expr, power: int, second: Expr) -> tuple[int, Expr]:
    """The sign is kept apart, since on arrays a negation costs as much as a product."""
    sign, factors = 1, []
    for its_power, factor in ((1, first), (power, second)):
        if isinstance(factor, Sum) and len(factor.terms) == 1:
            sign, factor = sign * factor.terms[0][0], factor.terms[0][1]
        factors.append((its_power, factor))
    return sign, product(factors)
