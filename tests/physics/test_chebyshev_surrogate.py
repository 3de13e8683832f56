import numpy as np
import pytest

from boilermon.physics.numerics.chebyshev_surrogate import evaluate

X, Y = np.random.default_rng(0).uniform(1, 3, (2, 20_000))


def smooth(x, y):
    return np.exp(x / 4) * (10 + np.log(y + 5))


FUNCTIONS = {
    "smooth": smooth,
    "kink": lambda x, y: smooth(x, y) + np.abs(x - 1.7),
    "small jump": lambda x, y: smooth(x, y) + 1e-8 * (x + y > 4.2),
    "NaN in a corner": lambda x, y: np.where(x + y > 5.7, np.nan, smooth(x, y)),
    "NaN everywhere": lambda x, y: np.nan * x,
    "zero": lambda x, y: 0 * x,
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
@pytest.mark.parametrize(
    "points",
    [(X, Y), (X, 0 * Y + 2), (0 * X + 2, 0 * Y + 2), (X.repeat(3), Y.repeat(3))],
    ids=["a box", "a line", "one point", "held readings"],
)
def test_the_surrogate_equals_the_exact_function(function, points):
    np.testing.assert_allclose(evaluate(function, *points), function(*points), rtol=1e-11)


def test_a_smooth_function_is_evaluated_at_few_points():
    calls = []

    def counting(x, y):
        calls.append(len(x))
        return smooth(x, y)

    evaluate(counting, X, Y)
    assert sum(calls) < len(X) / 20
