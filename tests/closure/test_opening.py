import re

import pytest
from typed_pc import pc

import sfcmatrix as sfc


def opening(model):
    return model.simulate(1).data.iloc[0]


@pytest.mark.parametrize(
    "initial",
    [{"Hh": 20, "Bh": 60}, {"V": 80, "Bh": 60}, {"Hs": 20, "Bs": 80}, {"Vg": -80, "Bcb": 20}],
)
def test_any_two_stocks_give_the_rest(initial):
    expected = {"Hh": 20, "Hs": 20, "Bcb": 20, "Bh": 60, "Bs": 80, "V": 80, "Vg": -80, "Y": 0, "r": 0.025}
    assert opening(pc(initial=initial))[list(expected)].to_dict() == pytest.approx(expected)


def test_an_asset_that_is_not_given_is_not_held():
    assert opening(pc(initial={"Hh": 20}))[["Bh", "V", "Bs"]].tolist() == [0, 20, 20]


def test_stocks_that_only_several_rows_determine_together():
    shares = {("balance_sheet", "Money", "Households"): "+Hh + Bh / 2"}
    shares["transactions", "Change in money", "Households"] = "-d(Hh) - d(Bh) / 2"
    model = pc().replace(cells=shares, initial={"V": 90, "Hh": 15})
    assert opening(model)[["Bh", "Hs"]].tolist() == pytest.approx([50, 40])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_stocks_that_do_not_balance_are_refused_with_the_row_and_the_gap(scale):
    model = pc(initial={"Hh": 20 * scale, "Hs": 20.5 * scale})
    with pytest.raises(
        sfc.ModelError, match=re.escape(f"Money row of the balance sheet has a gap of {-0.5 * scale:g}")
    ):
        model.simulate(1)
    (finding,) = model.audit().findings
    assert (finding.kind, finding.row, finding.period) == ("opening-state", "Money", 0)
    assert finding.gap == pytest.approx(-0.5 * scale)


def test_wealth_is_never_shared_out_by_guesswork():
    with pytest.raises(sfc.ModelError, match=r"No initial value is given for .*(Hh|Bh)"):
        pc(initial={"V": 80}).simulate(1)


def test_a_price_is_derived_or_asked_for_but_never_left_at_zero():
    stocks = {"Hh": 20, "Bh": 40, "BLh": 2, "pbl": None, "pble": 20}
    model = sfc.load("lp2").replace(initial=stocks)
    with pytest.raises(sfc.ModelError, match="Give pbl an initial value"):
        model.simulate(1)
    assert opening(model.replace(initial={"V": 110}))["pbl"] == pytest.approx(25)


def test_a_rate_that_the_proofs_need_is_derived():
    model = sfc.load("bmw").replace(initial={"rm": None, "rl": 0.07})
    assert opening(model)["rm"] == 0.07


def test_a_misspelt_initial_value_is_refused():
    with pytest.raises(sfc.ModelError, match=r"HH is in the initial values.*Did you mean Hh"):
        pc(initial={"HH": 20}).simulate(1)
