"""Short expressions that would double at every level if they were multiplied out or typeset naively."""

import math

import pandas as pd
import pytest

import sfcmatrix as sfc

LEVELS = 40
FORMS = {
    "ifelse(x > {n} + 0.5, {n}, {inner})": lambda inner, n, x: n if x > n + 0.5 else inner,
    "{inner} * (1 + x / {n})": lambda inner, n, x: inner * (1 + x / n),
    "{inner} * (0.5 + x(-{n}) / 9)": lambda inner, n, x: inner * (0.5 + x / 9),
    "max({inner}, x(-{n}) / {n})": lambda inner, n, x: max(inner, x / n),
    "abs({inner} - x / {n})": lambda inner, n, x: abs(inner - x / n),
    "sqrt({inner} + x / {n})": lambda inner, n, x: math.sqrt(inner + x / n),
    "ratio(x + {n}, {inner})": lambda inner, n, x: (x + n) / inner,
}


@pytest.mark.filterwarnings("ignore:this matrix fits a page only")
@pytest.mark.parametrize("form", FORMS)
def test_a_long_chain_is_proved_solved_and_typeset(form):
    text, expected = "1", 1.0
    for n in range(1, LEVELS + 1):
        text, expected = form.format(inner=text, n=n), FORMS[form](expected, n, 7.0)
    model = sfc.Model(
        transactions=pd.DataFrame(
            [[f"-{text}", f"+{text}"], ["+paid", "-received"]], index=["Fee", "Refund"], columns=["A", "B"]
        ),
        equations=[f"same = {text}"],
        exogenous={"x": 7},
    )
    assert set(model.identities["status"]) == {"proved"}
    last = model.simulate(2).data.iloc[-1]
    assert last[["paid", "received", "same"]].tolist() == pytest.approx([expected] * 3, rel=1e-12)
    for table in ("transactions", "equations"):
        assert str(LEVELS) in model.table(table).to_latex()


def test_a_product_that_is_not_multiplied_out_still_shows_a_leak():
    factors = [f"(1 + x(-{n}))" for n in range(1, LEVELS + 1)]
    cells = ["-" + " * ".join(factors), "+" + " * ".join(factors[1:])]
    model = sfc.Model(
        transactions=pd.DataFrame([cells, ["+paid", "-paid"]], index=["Fee", "Refund"], columns=["A", "B"]),
        exogenous={"x": 0.01},
    )
    assert not model.audit().ok


def test_too_many_terms_are_refused_in_one_line():
    products = ("*".join(f"(a(-{k + n}) + b(-{k + n}))" for n in range(8)) for k in range(1, 100))
    with pytest.raises(
        sfc.InputError, match="multiplied out, this has more than 20,000 terms: y ="
    ) as caught:
        sfc.Model(equations=["y = " + " + ".join(products)], exogenous={"a": 1, "b": 2})
    assert "\n" not in str(caught.value)


def test_a_divisor_with_a_very_long_coefficient():
    model = sfc.Model(equations=["y = 6 / (" + "1.23456789012345 * " * 60 + "x)"], exogenous={"x": 2})
    assert model.simulate(1).data.loc[1, "y"] == pytest.approx(3 / 1.23456789012345**60, rel=1e-12)


def test_an_identity_that_depends_on_the_inside_of_such_a_product_is_checked():
    rest = " * ".join(f"(1 + x(-{n}))" for n in range(1, 12))
    model = sfc.Model(
        transactions=pd.DataFrame(
            [[f"-(a + b) * {rest}", f"+a * {rest} + b * {rest}"], ["+paid", "-paid"]],
            index=["Fee", "Refund"],
            columns=["A", "B"],
        ),
        exogenous={"x": 0.01, "a": 2, "b": 3},
    )
    assert model.audit().ok
    assert "checked" in set(model.identities["status"])
    assert model.simulate(2).data.loc[2, "paid"] == pytest.approx(5 * 1.01**11, rel=1e-12)
