import pandas as pd
import pytest

import sfcmatrix as sfc


def portfolio(**initial):
    """Its accounts close only while the two shares add up to 1."""
    return sfc.Model(
        transactions=pd.DataFrame(
            {
                "Payer": {"Gifts": "-G", "Change in money": "+d(Hs)"},
                "Saver": {"Gifts": "+G", "Change in money": "-d(Hh)"},
            }
        ),
        balance_sheet=pd.DataFrame({"Payer": {"Money": "-Hs"}, "Saver": {"Money": "+Hh"}}),
        equations=["Hh = Hh(-1) + (a + b) * G", "z = 1 / (last - clock)", "clock = clock(-1) + 1"],
        parameters={"a": 0.25, "b": 0.75, "last": 1000},
        exogenous={"G": 8},
        initial=initial,
    )


@pytest.mark.parametrize("units", [1, 1e-12, 1e12])
def test_a_small_leak_is_caught_in_any_units(units):
    shocks = [sfc.Shock("a", 0.250001, start=4)]
    with pytest.raises(sfc.SolveError, match="in period 4, the accounts do not close") as caught:
        portfolio().replace(exogenous={"G": 8 * units}).simulate(9, shocks=shocks)
    assert caught.value.period == 4
    assert list(caught.value.data.index) == [0, 1, 2, 3]


def test_the_message_gives_the_gap_and_the_cells_and_suspects_the_opening():
    with pytest.raises(sfc.SolveError, match=r"(?s)out by 2\b.*Hh.* = -?10\b.*opening values"):
        portfolio().simulate(3, shocks=[sfc.Shock("a", 0.5)])


def test_a_leak_is_reported_before_a_later_failure_to_solve():
    with pytest.raises(sfc.SolveError, match="in period 2, the accounts"):
        portfolio().simulate(9, shocks=[sfc.Shock("a", 0.5, start=2), sfc.Shock("last", 5)])


def test_checks_can_be_turned_off():
    data = portfolio().simulate(3, shocks=[sfc.Shock("a", 0.5)], initial={"Hh": 1, "Hs": 2}, check=False).data
    assert list(data["Hh"]) == [1, 11, 21, 31]


def test_a_stock_may_decay_to_nothing_and_the_run_be_continued():
    model = sfc.load("sim")
    run = model.simulate(600, shocks=[sfc.Shock("Gd", 0, start=50)])
    assert 0 < model.simulate(50, initial=run).data["Hh"].iloc[-1] < 1e-30


def test_opening_data_may_be_rounded_to_twelve_digits():
    run = sfc.load("sim").simulate(
        400, initial={"Hh": 100.000000000, "Hs": 100.000000001}, shocks=[sfc.Shock("Gd", 0)]
    )
    assert run.data["Hs"].iloc[-1] == pytest.approx(1e-9, rel=1e-3)


def test_rounding_that_earns_interest_does_not_stop_a_long_run():
    last = sfc.load("bmwk").simulate(3000).data.iloc[-1]
    assert last["Mh"] == pytest.approx(last["kappa"] * last["Y"], rel=1e-12)
