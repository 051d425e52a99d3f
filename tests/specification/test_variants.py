import pandas as pd
import pytest
from typed_sim import EQUATIONS, FLOWS, assert_is_sim, frame, sim, specification

import sfcmatrix as sfc
from sfcmatrix._specification.variants import replaced


@pytest.fixture(scope="module")
def model():
    return sim(scenarios={"up": sfc.Shock("G", 25)}, initial={"Y": 1})


def test_values_merge_and_the_rest_is_the_same_objects(model):
    old = specification(model)
    new = replaced(old, parameters={"theta": 0.3, "G": 30}, initial={"Y": None}, scenarios={"up": None})
    assert new.parameters == {"alpha1": 0.6, "alpha2": 0.4, "theta": 0.3}
    assert (new.exogenous, new.initial, new.scenarios) == ({"G": 30, "W": 2}, {}, {})
    assert all(getattr(new, part) is getattr(old, part) for part in ("equations", "transactions", "sectors"))
    assert old.parameters["theta"] == 0.2


def test_a_parameter_given_a_series_becomes_exogenous(model):
    variant = model.replace(exogenous={"theta": pd.Series([0.2] * 5)})
    assert "theta" not in variant.parameters
    assert_is_sim(variant)


def test_a_greek_key_finds_its_parameter(model):
    assert model.replace(parameters={"θ": 0.5}).parameters == {"alpha1": 0.6, "alpha2": 0.4, "theta": 0.5}


def test_equations_are_edited_by_left_side_or_by_text(model):
    edits = {"T": "T = rate * Y", "Y=C+G": None, "rate": "rate = 0.2"}
    new = replaced(specification(model), equations=edits)
    assert [each.source.text for each in new.equations] == ["T = rate * Y", EQUATIONS[2], "rate = 0.2"]
    assert new.transactions is specification(model).transactions


def test_cells_are_mended_and_emptied():
    broken = sim(transactions=frame(FLOWS | {"Taxes": ["-T", "+T", ""]}))
    cells = {("transactions", "Taxes", "Firms"): None, ("transactions", "Taxes", "Government"): "+T"}
    assert_is_sim(broken.replace(cells=cells))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"thetta": 1}}, "appears nowhere.*Did you mean theta"),
        ({"parameters": {"thetta": None}}, "no thetta to remove"),
        ({"paramters": {}}, "Did you mean parameters"),
        ({"equations": {"c": "C = 1"}}, "Did you mean C"),
        ({"equations": {"C": "C = 1\nX = 2"}}, "one equation"),
        ({"equations": {"Y": None, "Y = C + G": "Y = 1"}}, "changed twice"),
        ({"cells": {("transactions", "Tax", "Firms"): "+T"}}, "Did you mean Taxes"),
        ({"cells": {("revaluations", "Money", "Firms"): "+T"}}, "no matrix revaluations"),
        ({"cells": {"Taxes": "+T"}}, "a matrix, a row and a column"),
    ],
)
def test_a_change_that_would_do_nothing_is_refused(model, changes, message):
    with pytest.raises(sfc.InputError, match=message):
        replaced(specification(model), **changes)


def test_a_variable_on_two_left_sides_is_ambiguous():
    model = sfc.Model(equations=["a + b = 3", "a - b = 1"])
    with pytest.raises(sfc.InputError, match="whole equation"):
        model.replace(equations={"a": "a = 1"})
