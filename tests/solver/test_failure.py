import pandas as pd
import pytest
from solver.cases import solved

import sfcmatrix as sfc


def failure(equations, periods=1, initial=None, **inputs):
    with pytest.raises(sfc.SolveError) as caught:
        solved(equations, periods, initial, **inputs)
    return caught.value


def test_a_division_by_zero_names_the_period_equation_and_values_and_keeps_what_was_solved():
    error = failure(["N = N(-1) - 1", "W = WB / N"], 10, {"N": 3}, WB=6)
    assert error.period == 3
    assert list(error.data["W"]) == [0, 3, 6]
    for part in ("period 3", "W = WB / N", "division by zero", "WB = 6", "N = 0", "ratio("):
        assert part in str(error)


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("x = zero / zero", "division by zero"),
        ("x = 0 / 0", "division by zero"),
        ("zero * x = 1", "zero is 0"),
        ("1 = zero / x", "x cannot be"),
        ("big = x / zero", "zero is 0"),
        ("x = log(zero)", "log(zero) is undefined"),
        ("x = sqrt(zero - 4)", "is -4"),
        ("x = (zero - 8)^(1/3)", "-8 to the power 0.333333"),
        ("x = zero^(-1)", "undefined"),
        ("x = exp(big)", "overflows"),
        ("x = big * big", "overflows"),
        ("x = big * big > 0", "big * big overflows"),
        ("x = min(1, big * big)", "big * big overflows"),
        ("x = max(1, big * big - big * big)", "big * big overflows"),
        ("x = ifelse(big * big, 1, 2)", "big * big overflows"),
        ("x = 1 / (big * big)", "big * big overflows"),
        ("x = exp(-big * big)", "overflows"),
        ("x = 0.5 * x + 1 / zero", "division by zero"),
        ("x = 0.5 * x + big * big", "overflows"),
    ],
)
def test_an_undefined_value_stops_the_run(equation, words):
    error = failure([equation, "later = (x > 0) + zero + big"], 3, zero=0, big=1e200)
    assert error.period == 1
    assert words in str(error)


@pytest.mark.parametrize("initial", [None, {"N": 5, "W": 1, "WB": 5, "Y": 5}])
def test_a_divisor_that_is_truly_zero_in_a_block_is_an_error(initial):
    error = failure(["W = WB / N", "N = Y / 2", "WB = 0.6 * Y", "Y = G + 0.5 * W * N"], 1, initial, G=0)
    assert "division by zero" in str(error)


def test_a_divisor_that_is_zero_but_for_rounding_is_an_error():
    error = failure(["W = 1 / N", "N = a - b + c * W"], 1, {"N": 0.7, "W": 1}, a=0.3, b=0.3, c=0)
    assert "N is 0" in str(error)


@pytest.mark.parametrize(
    ("equations", "initial"),
    [
        (["x = a * y + g", "y = x / b"], None),
        (["x = a * y + g", "y = x / b"], {"x": 0.7, "y": 1}),
        (["x = a * x + c * x + g"], None),
        (["x = a * y + c * z", "y = a * z + c * x", "z = a * x + c * y"], {"x": 1, "y": 1, "z": 1}),
        (["y = x^a", "log(y) = b * log(x)"], {"x": 1, "y": 1}),
        (["x = max(a * y, 0)", "y = x / b"], {"x": 0.7, "y": 1}),
    ],
)
def test_a_singular_block_is_reported_even_where_the_start_satisfies_it(equations, initial):
    message = str(failure(equations, 1, initial, a=0.7, b=0.7, c=0.3, g=0))
    assert "singular" in message
    assert all(equation in message for equation in equations)


def test_a_block_that_turns_singular_stops_in_that_period():
    share = pd.Series([0.5, 0.5, 1.0], index=[1, 2, 3])
    error = failure(["Y = C + G", "C = share * Y"], 3, G=1, share=share)
    assert (error.period, list(error.data["Y"])) == (3, [0, 2, 2])
    assert "singular" in str(error)
    assert "share = 1" in str(error)


@pytest.mark.parametrize(
    "equations", [["x^2 + 1 = 0"], ["x = 1 - y", "y = x > 0.5"], ["x / sqrt(1 + x^2) = 1"]]
)
def test_no_solution(equations):
    assert "cannot be solved for" in str(failure(equations))
