import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfcmatrix._errors import InputError, ModelError
from sfcmatrix._portfolio import tobin_portfolio

_ = np.nan
ASSETS = ["money", "bills", "bonds"]

# LP's published rows for bills and bonds, with the row and column for money worked out on paper.
LP = [
    [0.15834, 0.2, -0.1, -0.1, 0.06],
    [0.44196, -0.1, 1.1, -1, -0.03],
    [0.3997, -0.1, -1, 1.1, -0.03],
]


def table(rows, assets=ASSETS):
    return pd.DataFrame(rows, index=assets, columns=["constant", *assets, "income"], dtype=float)


def test_adding_up_gives_the_row_and_column_of_the_last_asset():
    partial = table([[_, _, _, _, _], [0.44196, _, 1.1, -1, -0.03], [0.3997, _, -1, 1.1, -0.03]])
    before = partial.copy()
    pd.testing.assert_frame_equal(tobin_portfolio(partial), table(LP), check_exact=True)
    pd.testing.assert_frame_equal(partial, before)


def test_with_symmetry_the_own_responses_of_three_assets_are_enough():
    partial = table([[_, 0.2, _, _, _], [0.44196, _, 1.1, _, -0.03], [0.3997, _, _, 1.1, -0.03]])
    pd.testing.assert_frame_equal(tobin_portfolio(partial, symmetric=True), table(LP), check_exact=True)
    with pytest.raises(ModelError, match="Give 1 of them, or try symmetric=True"):
        tobin_portfolio(partial)


def test_columns_are_found_by_label_in_any_order():
    shuffled = table(LP)[["income", "bonds", "constant", "money", "bills"]]
    partial = shuffled.copy()
    partial.loc["bills"] = _
    pd.testing.assert_frame_equal(tobin_portfolio(partial, symmetric=True), shuffled)


def test_a_sound_full_table_comes_back_unchanged():
    pd.testing.assert_frame_equal(tobin_portfolio(table(LP), symmetric=True), table(LP), check_exact=True)


@given(st.integers(2, 6), st.integers(0, 1000), st.sampled_from([1e-3, 1, 1e4]))
def test_the_cross_responses_above_the_diagonal_determine_the_rest(size, seed, scale):
    random = np.random.default_rng(seed)
    cross = np.triu(-scale * random.random((size, size)), 1)
    responses = cross + cross.T - np.diag((cross + cross.T).sum(axis=1))
    income = random.random(size)
    full = np.column_stack([random.dirichlet(np.ones(size)), responses, income - income.mean()])
    partial = full.copy()
    partial[:, 1:-1][np.tril_indices(size)] = _
    partial[0, [0, -1]] = _
    found = tobin_portfolio(table(partial, [f"asset {i}" for i in range(size)]), symmetric=True)
    np.testing.assert_allclose(found, full, atol=1e-12 * max(1, scale))


def test_one_wrong_coefficient_is_named_by_its_row_and_column_with_the_gap():
    wrong = table(LP)
    wrong.loc["bills", "bonds"] = 1
    with pytest.raises(ModelError, match="break 2 conditions") as error:
        tobin_portfolio(wrong)
    assert "the bonds column must sum to 0) is off by +2" in str(error.value)
    assert "responses of bills to the rates of return must sum to 0) is off by +2" in str(error.value)


def test_constants_must_sum_to_one():
    wrong = table(LP)
    wrong.loc["money", "constant"] = 0.158
    with pytest.raises(ModelError, match=r"constant column must sum to 1\) is off by -0.00034"):
        tobin_portfolio(wrong)


def test_symmetry_is_checked_only_when_asked_for():
    circular = table([[0.2, 1, -1, 0, 0], [0.3, 0, 1, -1, 0], [0.5, -1, 0, 1, 0]])
    pd.testing.assert_frame_equal(tobin_portfolio(circular), circular)
    with pytest.raises(ModelError, match=r"\[money, bills\] must equal \[bills, money\]\) is off by -1"):
        tobin_portfolio(circular, symmetric=True)


def test_conditions_that_want_different_values_of_an_unknown_are_named():
    # The money row needs 0.2 in the corner and the money column 0.5.
    partial = table([[0.2, _, -0.1, -0.1, 0], [0.3, -0.4, _, -1, 0], [0.5, -0.1, -1, 1.1, 0]])
    with pytest.raises(ModelError, match=r"conflict by 0\.3,") as error:
        tobin_portfolio(partial)
    assert "the money column" in str(error.value)
    assert "responses of money" in str(error.value)
    assert "bills" not in str(error.value)


def test_only_the_undetermined_coefficients_are_named():
    partial = table(LP)
    partial.loc[["money", "bonds"], "income"] = _
    partial.loc["bills", "constant"] = _
    with pytest.raises(ModelError) as error:
        tobin_portfolio(partial)
    assert str(error.value) == (
        "the conditions do not determine [money, income] and [bonds, income]\n  Give 1 of them."
    )


def test_none_and_pandas_na_are_unknowns_too():
    partial = table(LP).astype(object)
    partial.loc["money", "constant"], partial.loc["bills", "income"] = None, pd.NA
    pd.testing.assert_frame_equal(tobin_portfolio(partial), table(LP))


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [
        (LP, "must be a DataFrame, not a list"),
        (table(LP).iloc[:1], "at least two assets"),
        (table(LP).drop(columns="money"), "no column named money"),
        (table(LP).drop(columns="constant"), "no column named constant"),
        (table(LP).rename(index={"bonds": "bills"}), "repeats bills"),
        (table(LP).astype(object).replace(0.06, "six"), r"finite number or NaN: see \[money, income\]"),
        (table(LP).replace(0.2, np.inf), r"finite number or NaN: see \[money, money\]"),
    ],
)
def test_a_table_of_the_wrong_shape_is_refused(coefficients, message):
    with pytest.raises(InputError, match=message):
        tobin_portfolio(coefficients)
