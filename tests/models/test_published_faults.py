"""The audit names each fault of sfcr's DISINF, INSOUT and GROWTH when it is put back."""

import pytest

import sfcmatrix as sfc

FIRM_PROFITS = "EF = S - WB + d(INV) - rl * INV(-1)"
INCOME = "YD = WB + EF + EFb + rm * Mh(-1)"
SAVING = "Mh = Mh(-1) + YD - C"


def errors(model):
    audit = model.audit()
    assert not audit.ok
    return [finding for finding in audit.findings if finding.severity == "error"]


def disinf_with(*equations):
    model = sfc.load("disinf")
    replaced = {equation.split()[0] for equation in equations}
    return model.replace(
        equations=[*(e for e in model.equations if e.split()[0] not in replaced), *equations]
    )


def test_disinf_firms_pay_interest_at_the_current_rate():
    (fault,) = errors(disinf_with(FIRM_PROFITS))
    assert (fault.equation, fault.column) == (FIRM_PROFITS, "Firms: current")
    assert "rl(-1)" in fault.message


def test_disinf_households_earn_interest_at_the_current_rate():
    (fault,) = errors(disinf_with(INCOME, SAVING))
    assert (fault.equation, fault.column) == (INCOME, "Households")
    assert "rm(-1)" in fault.message


def test_disinf_with_both_faults_has_both_named():
    faults = errors(disinf_with(FIRM_PROFITS, INCOME, SAVING))
    assert {fault.equation for fault in faults} == {FIRM_PROFITS, INCOME}


def test_insout_government_debt_omits_the_revaluation_of_bonds():
    model = sfc.load("insout")
    (fault,) = errors(model.replace(equations=[*model.equations, "GD = GD(-1) + PSBR"]))
    assert (fault.equation, fault.column) == ("GD = GD(-1) + PSBR", "Government")
    assert "d(pbl) * BL" in fault.message


def test_growth_has_no_row_for_the_profits_of_the_central_bank():
    model = sfc.load("growth")
    columns = ("Government", "Central bank: current")
    published = model.replace(
        cells={("transactions", "Central bank profits", column): "" for column in columns},
        equations=[
            *model.equations,
            "Fcb = Rb(-1) * Bcbd(-1)",
            "Bs = Bs(-1) + G - TX - d(BLs) * Pbl + Rb(-1) * (Bhd(-1) + Bbd(-1)) + BLs(-1)",
        ],
    )
    (fault,) = errors(published)
    assert fault.kind == "missing-row"
    assert fault.column in columns
    assert all(f"under {column}" in fault.message for column in columns)


@pytest.mark.parametrize(
    ("name", "published", "balanced"), [("GD", 57728700, 57771171.044), ("Vf", 31361792, 31404263.0063)]
)
def test_growth_opens_with_a_net_worth_that_does_not_balance(name, published, balanced):
    (fault,) = errors(sfc.load("growth").replace(initial={name: published}))
    assert (fault.kind, fault.matrix) == ("opening-state", "balance_sheet")
    assert abs(fault.gap) == pytest.approx(balanced - published)
    assert name in fault.message
