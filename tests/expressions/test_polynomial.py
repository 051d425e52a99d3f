from unittest import mock

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from sfcmatrix._expressions.evaluate import evaluate
from sfcmatrix._expressions.parser import parse_expression
from sfcmatrix._expressions.polynomial import Algebra, is_zero, simplified
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._origin import Source

LEAVES = st.sampled_from(["a", "b", "c", "2", "0.5"])


def parsed(text):
    return parse_expression(Source(text))


def texts(*forms):
    def grown(inner):
        return st.builds(str.format, st.sampled_from(forms), inner, inner)

    return st.recursive(LEAVES, grown, max_leaves=8)


POLYNOMIALS = ("({} + {})", "({} - {})", "({} * {})", "({})**2")


@given(texts(*POLYNOMIALS))
def test_expansion_agrees_with_sympy(text):
    expanded = sympy.expand(sympy.sympify(text, rational=True))
    assert is_zero(parsed(f"{text} - ({expanded})"))
    assert not is_zero(parsed(f"{text} - ({expanded}) + a * b"))


@given(
    texts(
        *POLYNOMIALS, "{} / (3 + abs({}))", "d({})", "max({}, {})", "min({}, {})", "ifelse({} > 1.01, {}, c)"
    )
)
def test_expanding_and_simplifying_keep_the_value(text):
    def lookup(name, lag):
        return {"a": 0.7, "b": -1.3, "c": 1.9}[name] + 0.37 * lag

    expr, algebra = parsed(text), Algebra()
    for rewritten in (algebra.tree(algebra.expand(expr)), simplified(expr)):
        assert evaluate(rewritten, lookup) == pytest.approx(evaluate(expr, lookup), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "0.1 * x + 0.2 * x - 0.3 * x",
        "d(p * q) - p * d(q) - d(p) * q(-1)",
        "min(a, b) + max(b, a) - a - b",
        "ifelse(z > 0, a, 0) + ifelse(z > 0, b, a + b) - a - b",
        "log(a + b) - log(b + a)",
    ],
)
def test_what_cancels(text):
    assert is_zero(parsed(text))


@pytest.mark.parametrize("text", ["log(a) - log(a(-1))", "ratio(a, b) * b - a", "(a > b) - (b > a)", "x / 0"])
def test_what_does_not(text):
    assert not is_zero(parsed(text))


def test_simplifying_keeps_terms_as_typed():
    assert to_text(simplified(parsed("r(-1) * B + d(H) + C - C + r(-1) * B"))) == "2 * r(-1) * B + d(H)"


def test_a_huge_product_is_left_unexpanded():
    factor = " + ".join(f"x{n}" for n in range(40))
    assert len(Algebra().expand(parsed(f"({factor})^8"))) == 1


@given(
    texts(
        *POLYNOMIALS,
        "1 / (3 + abs({}))",
        "d({})",
        "min({}, {})",
        "ifelse({} - 0.123, {}, c)",
        "max({}, {}) * b(-1)",
    )
)
def test_what_is_kept_whole_keeps_its_value_at_any_lag(text):
    def lookup(name, lag):
        return {"a": 0.7, "b": -1.3, "c": 1.9}[name] + 0.37 * lag

    expr, algebra = parsed(text), Algebra()
    with mock.patch.multiple("sfcmatrix._expressions.polynomial", _FEW_TERMS=1, _TERMS_AN_ATOM=0):
        rewritten = algebra.tree(algebra.expand(expr, 2))
    expected = evaluate(expr, lambda name, lag: lookup(name, lag + 2))
    assert evaluate(rewritten, lookup) == pytest.approx(expected, rel=1e-9, abs=1e-9)
