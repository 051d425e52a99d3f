import pytest

from sfcmatrix._expressions.derivative import derivative, gradient
from sfcmatrix._expressions.evaluate import evaluate
from sfcmatrix._expressions.parser import parse_expression
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._origin import Source

X = ("x", 0)


def parsed(text):
    return parse_expression(Source(text))


@pytest.mark.parametrize("x", [0.4, 1.7])
@pytest.mark.parametrize(
    "text",
    [
        "x * x * y / (1 + x) - 3 / x",
        "exp(-x * y) + log(x^2 + y) + sqrt(x)",
        "x^y + y^x + x^x + x^1 + x^0",
        "abs(1 - x) + min(x, 1, y * x) + max(1, x^2)",
        "ifelse(x > 1, x^3, -x) + (x < 1) * x",
        "ratio(x, y + x) + ratio(x, y - y)",
        "d(x * y) + dlog(x)",
    ],
)
def test_slopes_match_central_differences(text, x):
    def value(expr, x):
        return evaluate(expr, lambda name, lag: {"x": 0.9 if lag else x, "y": 2.5}[name])

    expr, step = parsed(text), 1e-6
    expected = (value(expr, x + step) - value(expr, x - step)) / (2 * step)
    assert value(derivative(expr, X), x) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "slope"),
    [
        ("a * x + b", "a"),
        ("a + x(-1)", "0"),
        ("x > a", "0"),
        ("b - x", "-1"),
        ("x^2", "2 * x"),
        ("0 * x", "0"),
    ],
)
def test_zeros_and_ones_are_folded(text, slope):
    assert to_text(derivative(parsed(text), X)) == slope


def test_each_lag_has_its_own_slope():
    slopes = gradient(parsed("a * d(x)"), {X, ("x", 1), ("x", 2)})
    assert {symbol: to_text(slope) for symbol, slope in slopes.items()} == {X: "a", ("x", 1): "-a"}
