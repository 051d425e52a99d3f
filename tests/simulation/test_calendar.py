"""Runs whose periods are dates, or are labelled by the month in which each ends."""

import pandas as pd
import pytest

import sfcmatrix as sfc

BY_MONTH = pd.Series(1.0, ["2005-03", "2005-06", "2005-09", "2005-12", "2006-03"], name="G")
MONTH_ENDS = pd.Series(
    1.0, pd.to_datetime(["2005-01-31", "2005-02-28", "2005-03-31", "2005-04-30"]), name="G"
)


def adding(spending=1.0):
    return sfc.Model(equations=["H = H(-1) + G"], exogenous={"G": spending})


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2005-09", "2005-12", [1, 1, 5, 5, 1]),
        ("2005Q2", "2005Q2", [1, 5, 1, 1, 1]),
        (2006, None, [1, 1, 1, 1, 5]),
    ],
)
def test_a_shock_finds_its_row_among_quarters_labelled_by_month(start, end, expected):
    shock = sfc.Shock("G", 5, start, end)
    assert adding().simulate(data=BY_MONTH.to_frame(), shocks=shock).data["G"].tolist() == expected
    assert adding(BY_MONTH).simulate(shocks=shock).data["G"].tolist() == expected


def test_quarters_labelled_by_month_are_tabulated_and_continued_by_the_quarter():
    run = adding().simulate(data=BY_MONTH.to_frame())
    assert run.table("equations", "2005-06").to_frame()["Value"].tolist() == [1]
    later = adding().simulate(2, initial=run).data
    assert list(later.index.astype(str)) == ["2006-03", "2006-06", "2006-09"]


def test_a_series_that_skips_a_date_is_refused():
    with pytest.raises(sfc.InputError, match="series for G: there is a gap between periods 2005-02-28 and"):
        adding(MONTH_ENDS.drop(MONTH_ENDS.index[2])).simulate()


def test_dates_are_printed_without_a_time(tmp_path):
    run = adding(MONTH_ENDS).simulate()
    assert run.table("equations").to_text().startswith("Equations in period 2005-04-30\n")
    assert "periods 2005-01-31 to 2005-04-30," in run._repr_html_()
    gappy = sfc.Target("H", MONTH_ENDS.mask(MONTH_ENDS.index.month == 3), "G")
    with pytest.raises(sfc.InputError, match=r"has no value for 2005-03-31$"):
        adding(MONTH_ENDS).simulate(targets=gappy)
