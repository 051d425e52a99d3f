"""Data whose rows would silently be taken for other periods than were meant."""

import pytest

import sfcmatrix as sfc

MODEL = sfc.Model(equations=["H = H(-1) + G"], exogenous={"G": 0})


def spending(tmp_path, text):
    (path := tmp_path / "data.csv").write_text(text)
    return MODEL.simulate(data=path).data["G"].tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G\n1\n\n3\n4\n", "line 4: the row above is blank"),
        ("period,G\nFY2007,3\nFY2006,2\nFY2005,1\n", "from FY2007 back to FY2005"),
    ],
)
def test_doubtful_rows_are_refused(tmp_path, text, message):
    with pytest.raises(sfc.InputError, match=message):
        spending(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "G\n\n1\n\n2\n\n3\n",
        "G\n1\n# revised\n2\n3\n",
        "period,G\n0,1\n\n1,2\n2,3\n",
        "period,G\nFY2005,1\nFY2006,2\nFY2007,3\n",
    ],
)
def test_harmless_spacing_and_labels_are_read(tmp_path, text):
    assert spending(tmp_path, text) == [1, 2, 3]
