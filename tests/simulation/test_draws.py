import numpy as np
import pytest

import sfcmatrix as sfc


def test_a_grid_has_every_combination():
    assert sfc.grid({"a": [1, 2], "lambda": range(2), "c": 7}).to_numpy().tolist() == [
        [1, 0, 7],
        [1, 1, 7],
        [2, 0, 7],
        [2, 1, 7],
    ]


def test_sobol_draws_put_one_run_in_each_cell_and_are_seeded():
    ranges = {"a": (0, 4), "b": (10, 14)}
    draws = sfc.sobol(ranges, 16, seed=3)
    assert sorted(np.floor(draws).to_numpy().tolist()) == [[a, b] for a in range(4) for b in range(10, 14)]
    assert sfc.sobol(ranges, 5, seed=3).equals(draws.iloc[:5])
    assert not sfc.sobol(ranges, 16, seed=4).equals(draws)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sfc.grid({}),
        lambda: sfc.grid({"a": []}),
        lambda: sfc.grid({"a": ["low"]}),
        lambda: sfc.grid({name: range(1000) for name in "abcd"}),
        lambda: sfc.sobol({"a": (2, 1)}, 4),
        lambda: sfc.sobol({"a": (1, 2, 3)}, 4),
        lambda: sfc.sobol({"a": (1, 2)}, 0),
    ],
)
def test_bad_draws_are_refused(call):
    with pytest.raises(sfc.InputError):
        call()
