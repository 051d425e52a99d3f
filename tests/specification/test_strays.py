import pytest

import sfcmatrix as sfc

MODEL = """# Mine

## Equations

```
Y = C + G
```

{heading}

```{language}
{equation}
```

## Parameters

| Name | Value |
|---|---|
| G | 20 |
| a | 0.5 |
| **Total** | 20.5 |
"""


def load(tmp_path, heading="### Households", language="", equation="C = a * Y"):
    (path := tmp_path / "mine.md").write_text(MODEL.format(**locals()))
    return sfc.load(path)


def test_a_row_of_totals_is_no_parameter(tmp_path):
    model = load(tmp_path)
    assert dict(model.parameters) == {"G": 20, "a": 0.5}
    assert model.simulate(1).data.loc[1, "Y"] == pytest.approx(40)


def test_a_parameter_may_be_named_total(tmp_path):
    assert load(tmp_path, equation="C = a * Total").simulate(1).data.loc[1, "C"] == 10.25


def test_equations_under_a_heading_of_the_same_level_are_refused(tmp_path):
    with pytest.raises(sfc.InputError, match=r"line 12: C = a \* Y is under the heading Households"):
        load(tmp_path, "## Households")


@pytest.mark.parametrize(
    ("language", "equation"), [("text", "C = a * Y"), ("", "Y = G / (1 - a)"), ("", "x = 1"), ("", "run C")]
)
def test_code_that_only_illustrates_is_prose(tmp_path, language, equation):
    model = load(tmp_path, "## Notes", language, equation)
    assert model.equations == ["Y = C + G"]
    assert equation in model.description
