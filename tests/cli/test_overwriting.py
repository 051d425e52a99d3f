import pytest

import sfcmatrix as sfc
from sfcmatrix._cli.main import main


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = sfc.load("sim")
    for name in ("mine.xlsx", "mine.md", "mine"):
        model.save(name)
    for name in ("data.csv", "data.html", "data.svg"):
        (tmp_path / name).write_text("period,Gd\n0,20\n1,25\n")
    return lambda: {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run mine.xlsx -o ./mine.xlsx", "is the model itself"),
        ("run sim -o mine.xlsx", "holds a model's sheets"),
        ("run sim --data data.csv -o data.csv", "is the data itself"),
        ("run sim --data data.svg --plot data.svg", "is the data itself"),
        ("run mine -o mine/parameters.csv", "table of the model"),
        ("run mine -o mine/series.csv", "table of the model"),
        ("table mine.md -o mine.md", "is the model itself"),
        ("report sim --data data.html -o data.html", "is the data itself"),
        ("sweep sim --vary theta=0.1:0.2:2 -o mine.xlsx", "holds a model's sheets"),
        ("sweep sim --vary theta=0.1:0.2:2 --data data.svg --plot data.svg", "is the data itself"),
    ],
)
def test_nothing_is_written_over_a_model_or_its_data(files, capsys, command, words):
    before = files()
    assert main(command.split()) == 2
    assert words in capsys.readouterr().err
    assert files() == before


def test_results_replace_only_results(files):
    run = sfc.load("sim").simulate(1)
    with pytest.raises(sfc.InputError, match="holds a model's sheets"):
        run.save("mine.xlsx")
    for name in ("results.xlsx", "mine/results.csv"):
        run.save(name)
        assert main(["run", "mine", "-o", name]) == 0
    assert main(["convert", "pc", "mine.xlsx"]) == 0
    assert sfc.load("mine.xlsx").name == "PC"
