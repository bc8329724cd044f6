"""Periodic, arbitrary and patchy environments."""

import numpy as np
import pytest
import sympy as sp

import symdemog as sd

N, k, d, d1, d2, b, t = sp.symbols("N k d d1 d2 b t")
LOCAL = sd.leslie([0, 6, 12], ["1/2", "1/3"])
WET, DRY = [[0.5, 3], [0.6, 0]], [[0.1, 1], [0.3, 0]]


def perron(matrix):
    values, vectors = np.linalg.eig(matrix)
    top = values.real.argmax()
    return values[top].real, vectors[:, top].real / vectors[:, top].real.sum()


def flat(result, values=None):
    return np.array(result.evalf(values), dtype=float).ravel()


def test_a_cycle_of_seasons():
    model, wet, dry = sd.periodic([WET, DRY]), np.array(WET), np.array(DRY)
    growth, shares = perron(dry @ wet)
    assert flat(model.growth_rate()) == pytest.approx(growth)
    assert flat(model.growth_rate(per_step=True)) == pytest.approx(growth**0.5)
    assert flat(model.stable_distribution()) == pytest.approx(shares)
    assert flat(model.stable_distribution(phase=2)) == pytest.approx(wet @ shares / (wet @ shares).sum())
    assert model.report().complete


def test_seasons_keep_their_bounds_and_can_be_fixed():
    model = sd.periodic([sd.leslie([0, b], [d]), WET])
    assert (d <= 1) in model.assumptions
    assert model.subs({b: 2, d: 0.5}).matrix == sd.periodic([[[0, 2], [0.5, 0]], WET]).matrix
    with pytest.raises(sd.ModelError, match="Season 2 has 3 classes"):
        sd.periodic([WET, LOCAL])


def test_weak_ergodicity():
    found = sd.weak_ergodicity([WET, DRY], [1, 0], [0, 1])
    assert found.value and found.lower == sd.MatrixModel(DRY).matrix
    assert found.distances[0] == 1 and found.distances[-1] < 1e-3
    cycling = sd.weak_ergodicity([[[0, 2], [0.5, 0]], [[0, 3], [0.4, 0]]], [1, 0], [0, 1])
    assert not cycling.value and cycling.distances[-1] == 1
    waving = sd.weak_ergodicity([[1 + sp.sin(t) / 2, 2], [1 / (2 + sp.cos(t)), 0]], [1, 0], [0, 1], time=t)
    assert waving.value and waving.distances[-1] < 1e-6
    assert all(result.verify().passed for result in (found, cycling, waving))
    with pytest.raises(sd.Undecided, match="bounded"):
        sd.weak_ergodicity([[1 + t, 2], [0.5, 0]], [1, 0], [0, 1], time=t)


@pytest.mark.parametrize(
    ("dispersal", "matrix"),
    [
        (sd.island(3, 0.1, 0.05), [[0.8, 0.05, 0.05], [0.05, 0.8, 0.05], [0.05, 0.05, 0.8]]),
        (sd.stepping_stone(3, 0.2), [[0.6, 0.2, 0], [0.2, 0.6, 0.2], [0, 0.2, 0.6]]),
        ([[0.5, 0.1], [0.3, 0.8]], [[0.5, 0.1], [0.3, 0.8]]),
    ],
)
def test_space_is_a_kronecker_product(dispersal, matrix):
    model = sd.spatial(LOCAL, dispersal, steps=2)
    whole = np.kron(np.array(LOCAL.matrix, dtype=float), np.linalg.matrix_power(matrix, 2))
    assert np.allclose(np.array(model.matrix, dtype=float), whole)
    growth, shares = perron(whole)
    assert flat(model.growth_rate()) == pytest.approx(growth)
    assert flat(model.stable_distribution()) == pytest.approx(shares)
    assert model.report().complete


def test_which_side_of_the_critical_number_persists():
    islands = sd.spatial(LOCAL, sd.island(N, d1, d2), k).threshold(N)
    assert flat(islands, {d1: 0.02, d2: 0.005, k: 3}) == pytest.approx(1 + (1 - 2 ** (-1 / 3)) / 0.015)
    assert "persists below" in str(islands)
    chain = sd.spatial(LOCAL, sd.stepping_stone(N, d), k).threshold(N)
    assert flat(chain, {d: 0.3, k: 3}) == pytest.approx(np.pi / np.arccos(1 - (1 - 2 ** (-1 / 3)) / 0.6) - 1)
    assert "persists above" in str(chain)
    assert [bool(chain.grows.subs({d: 0.3, k: 3, N: n})) for n in (2, 3)] == [False, True]
    assert islands.verify().passed and chain.verify().passed


def test_symbolic_patches_and_steps():
    model = sd.spatial(sd.leslie([1, b], ["1/2"]), sd.stepping_stone(N, d), k)
    for result in (model.stable_distribution(), model.generation_time(), model.threshold(b), model.sensitivity(d)):
        assert result.verify().passed
    assert sd.spatial(LOCAL, [[d]], k).threshold(k).verify().passed
    with pytest.raises(sd.ModelError, match="Give N and k a value"):
        model.eigenvalues()


def test_two_cycles_in_step_never_mix():
    with pytest.raises(sd.Undefined, match="separate populations"):
        sd.spatial([[0, 2], [0.9, 0]], [[0, 1], [1, 0]]).stable_distribution()
