import pandas as pd
import pytest
from solver.cases import sim_output

from sfcmatrix._cli.main import main


def test_a_grid_is_summarised_saved_and_plotted(tmp_path, capsys):
    output, plot = tmp_path / "runs.csv", tmp_path / "fan.svg"
    ranges = ["--vary", "theta=0.1:0.3:3", "--vary", "Gd=10:20:2"]
    assert main(["sweep", "sim", *ranges, "--periods", "9", "-o", str(output), "--plot", str(plot)]) == 0
    assert "6 runs, varying theta and Gd" in capsys.readouterr().out
    last = pd.read_csv(output).query("period == 9")
    assert list(last["theta"]) == [0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
    assert list(last["Y"]) == pytest.approx(
        [sim_output(9, run.Gd, theta=run.theta)[-1] for run in last.itertuples()]
    )
    assert "<svg" in plot.read_text()


def test_failed_runs_are_shown_and_fail_the_command_only_if_all_do(capsys):
    assert main(["sweep", "sim", "--vary", "W=0:1:2", "--keep", "Y,Hh"]) == 0
    assert "Run 0, with W = 0" in capsys.readouterr().out
    assert main(["sweep", "sim", "--vary", "W=0:0:1"]) == 1
    assert "every run failed" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments",
    [
        "theta",
        "theta=0.1:0.3",
        "theta=a:b:3",
        "theta=0:1:1",
        "Y=0:1:2",
        "theta=0:1:99999999999",
        "W=1:2:2 --set W=3",
    ],
)
def test_a_bad_range_is_bad_usage(arguments, capsys):
    assert main(["sweep", "sim", "--vary", *arguments.split()]) == 2
    assert capsys.readouterr().err.startswith("error:")


def test_the_results_do_not_replace_the_data(tmp_path, capsys):
    (data := tmp_path / "data.csv").write_text(text := "period,Gd\n0,20\n1,20\n")
    assert main(["sweep", "sim", "--vary", "theta=0.1:0.3:3", "--data", str(data), "-o", str(data)]) == 2
    assert "is the data itself" in capsys.readouterr().err
    assert data.read_text() == text
