"""Small models with known answers."""

import numpy as np

import sfcmatrix as sfc


def solved(equations, periods=1, initial=None, method=None, **inputs):
    model = sfc.Model(equations=equations, exogenous=inputs, initial=initial)
    return model.simulate(periods, method=method).data


def sim_output(periods, Gd=20.0, alpha1=0.6, alpha2=0.4, theta=0.2):
    """SIM's output in periods 1 onwards from a zero start, in closed form."""
    leak = 1 - alpha1 * (1 - theta)
    root = 1 - theta * alpha2 / leak
    return Gd / theta + (Gd / leak - Gd / theta) * root ** np.arange(periods)
