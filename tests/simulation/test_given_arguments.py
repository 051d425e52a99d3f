"""Every method reads counts and names by the same rules."""

import math
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from solver.cases import sim_output

import sfcmatrix as sfc

SIM = sfc.load("sim")


def test_a_whole_float_is_a_whole_number():
    run = SIM.simulate(np.float64(3))
    assert run.data["Y"].tolist()[1:] == pytest.approx(sim_output(3))
    assert "+38.5 " in run.table(period=1, digits=1.0).to_text()
    assert len(SIM.sweep(2.0, periods=3.0, seed=1.0).data) == 8
    assert len(sfc.sobol({"theta": (0, 1)}, 4.0)) == 4


@pytest.mark.parametrize("periods", [2.5, -1.0, math.nan, math.inf, True, "3"])
def test_other_counts_are_refused(periods):
    with pytest.raises(sfc.InputError, match="periods must be a whole number, 0 or more"):
        SIM.simulate(periods)


def test_a_greek_spelling_finds_its_name():
    expected = pytest.approx(sim_output(2, theta=0.3))
    assert SIM.simulate(2, shocks=sfc.Shock("θ", 0.3)).data["Y"].tolist()[1:] == expected
    sweep = SIM.sweep(sfc.grid({"θ": [0.3]}), periods=2, keep=["Y", "α_1"])
    assert list(sweep.data) == ["Y", "alpha1"]
    assert sweep.data["Y"].tolist()[1:] == expected


def test_a_table_does_not_depend_on_what_is_done_to_the_frame():
    run = SIM.simulate(2)
    run.data.index = [1, 2, 3]
    assert run.table(period=1).to_frame().loc["[Output]", "Production"] == pytest.approx(sim_output(1)[0])


@pytest.mark.parametrize(
    "misuse",
    [
        lambda run: run.plot(ax=np.empty(2, dtype=object)),
        lambda run: run.plot(compare=["ratio"]),
        lambda run: run.table().to_latex(label=3),
        lambda run: SIM.report(None),
    ],
)
def test_an_argument_of_the_wrong_type_is_an_input_error(misuse):
    with pytest.raises(sfc.InputError):
        misuse(SIM.simulate(1))


def test_an_executor_that_cannot_work_is_explained():
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(sfc.InputError, match="inside its with block"):
        SIM.sweep(2, periods=1, executor=closed)

    class Dying(Executor):
        def submit(self, *_):
            future = Future()
            future.set_exception(BrokenExecutor())
            return future

    with pytest.raises(sfc.SolveError, match="a worker stopped"):
        SIM.sweep(2, periods=1, executor=Dying())
