"""``sfcmatrix steady``."""

import json

import pytest

from sfcmatrix._cli.main import main


def test_json(capsys):
    assert main(["steady", "sim", "--set", "Gd=30", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert list(printed) == ["values", "growth", "stable", "eigenvalues"]
    assert printed["values"]["Y"] == pytest.approx(150)
    assert (printed["growth"]["Y"], printed["stable"]) == (0, True)
    assert printed["eigenvalues"] == [[pytest.approx(11 / 13), 0]]


def test_an_unstable_model_is_an_answer(capsys):
    assert main(["steady", "bmw", "--set", "gamma=0.9"]) == 0
    assert capsys.readouterr().out.startswith("BMW: an unstable steady state.")


def test_drift_is_a_failure(capsys):
    assert main(["steady", "open", "--set", "mu_S=0.25", "--json"]) == 1
    printed = capsys.readouterr()
    assert not printed.out
    assert "or_S: down by" in printed.err


def test_a_scenario_and_a_shock(capsys):
    assert main(["steady", "sim", "--scenario", "spending_rise", "--shock", "theta=0.1@80", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["values"]["Y"] == pytest.approx(25 / 0.1)
