import io

import numpy as np
import pandas as pd
import pytest
from typed_sim import FLOWS, SECTORS, assert_is_sim, frame, sim

import sfcmatrix as sfc
from sfcmatrix._expressions.tree import Name, Number
from sfcmatrix._specification.arguments import from_arguments
from sfcmatrix._specification.matrix import Column

CLEAN = frame(FLOWS)
ACCOUNTS = [Column("Households"), Column("Firms", "current"), Column("Firms", "capital")]


def matrix(table, name="transactions"):
    return getattr(from_arguments(**{name: table}), name)


@pytest.mark.parametrize(
    "table",
    [
        *(
            CLEAN.astype(object).where(CLEAN != "", blank)
            for blank in (np.nan, None, 0, "0", "-", "---", "–", " ")
        ),
        *(CLEAN.assign(**{word: 0}) for word in ("Sum", "TOTAL", "Σ", "∑", r"$\sum$")),
        pd.concat([CLEAN, frame({"Σ": [0, 0, 0], "": ["", "", ""]})]),
        CLEAN.astype("string").replace("", pd.NA),
        CLEAN.reset_index(),
        CLEAN.assign(Notes="checked"),
        CLEAN.rename_axis("Flow"),
        pd.read_csv(io.StringIO(CLEAN.to_csv())),
        pd.read_csv(io.StringIO(CLEAN.to_csv()), header=None),
        pd.read_csv(io.StringIO("Table 3.2,,,\n,,,\n" + CLEAN.to_csv())),
        pd.read_csv(io.StringIO("Table 3.2,,,\n" + CLEAN.to_csv()), index_col=0),
    ],
)
def test_layouts_give_the_same_matrix(table):
    assert matrix(table) == matrix(CLEAN)


@pytest.mark.parametrize(
    "columns",
    [
        ["Households", "Firms: current", "Firms: Capital"],
        ["Households", "Firms (current)", "firms (capital account)"],
        ["Households", "Firms_current", "Firms_capital"],
        ["Households", "Firms current", "Firms - capital"],
        pd.MultiIndex.from_tuples([("Households", ""), ("Firms", "Current"), ("Firms", "Capital")]),
        pd.MultiIndex.from_tuples(
            [("Households", np.nan), ("Firms", "Current"), ("Unnamed: 3_level_0", "Capital")]
        ),
        pd.MultiIndex.from_tuples([("", "Households"), ("Firms", "Current"), ("", "Capital")]),
    ],
)
def test_accounts(columns):
    assert list(matrix(frame({"Profit": ["+D", "-F", "+U"]}, columns)).columns) == ACCOUNTS


def test_a_sector_may_end_in_capital():
    table = frame({"Shares": ["+E", "-E"]}, ["Venture capital", "Firms (listed)"])
    assert matrix(table).columns == (Column("Venture capital"), Column("Firms (listed)"))


def test_sectors_are_spelt_alike_in_every_matrix():
    model = sim(transactions=frame(FLOWS, [" house holds", "FIRMS", "government"]))
    assert model.sectors == SECTORS
    assert_is_sim(model)


def test_headings_tell_repeated_labels_apart():
    rows = [["Interest on", "", ""], ["Loans", "-i", "+i"], ["Change in", "", ""], ["Loans", "+l", "-l"]]
    read = matrix(pd.DataFrame(rows, columns=["", "Firms", "Banks"])).rows
    assert [(row.heading, row.label) for row in read] == [
        ("Interest on", "Interest on Loans"),
        ("Change in", "Change in Loans"),
    ]


def test_memo_items_totals_and_net_worth():
    rows = {"Capital": ["+K", "[Q]", "+K"], "[Size]": ["S", "", ""], "NET WORTH": ["", "", ""]}
    stocks = matrix(frame(rows, ["Firms", "Banks", "Sum"]), "balance_sheet")
    assert {key: cell.memo for key, cell in stocks.cells.items()} == {
        (0, 0): False,
        (0, 1): True,
        (1, 0): True,
    }
    assert stocks.row_totals[0].expr == Name("K")
    assert [row.net_worth for row in stocks.rows] == [False, False, True]
    assert not matrix(frame({"Balance": ["+a", "-a", ""]})).rows[0].net_worth


def test_a_row_of_totals_is_kept():
    stocks = matrix(frame({"Money": ["+H", "", "-H"], "Total": ["+V", "0", "-V"]}), "balance_sheet")
    assert (len(stocks.rows), list(stocks.column_totals)) == (1, [0, 2])


def test_numbers_keep_their_digits():
    cells = matrix(frame({"Money": [12.5, "−1,234.50", 0.0]})).cells.values()
    assert [(cell.expr, cell.source.text) for cell in cells] == [
        (Number(12.5), "12.5"),
        (Number(-1234.5), "-1234.50"),
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([CLEAN, CLEAN.iloc[:1]]), "two rows labelled Consumption"),
        (frame(FLOWS, ["Households", "Firms", "firms"]), "two columns are headed Firms"),
        (frame(FLOWS, ["Households", "", "Government"]), "column with no heading"),
        (frame(FLOWS, ["", "Firms", "Government"]), "looks like an entry"),
        (CLEAN.reset_index(drop=True), "looks like an entry"),
        (frame(FLOWS, [0, 1, 2]), "Add a row of headings"),
        (frame(FLOWS | {"": ["-x", "+x", ""]}), "has no label"),
        (frame({"Wages": ["-[W]", "+W", ""]}), "memo item or an entry"),
        (frame({"Wages": ["(20)", "20", ""]}), "as negative"),
        (frame({"Wages": [np.inf, 1, ""]}), "finite"),
        (frame({"Wages": ["#NAME?", "+W", ""]}), "spreadsheet"),
    ],
)
def test_an_unclear_layout_is_refused(table, message):
    with pytest.raises(sfc.InputError, match=message):
        matrix(table)
