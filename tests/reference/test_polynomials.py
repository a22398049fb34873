import numpy as np
import pytest

from hybcy.reference.polynomials import COORDINATES, ONE, POWERS, product, tabulate


def test_a_product_may_have_the_highest_power_of_every_coordinate():
    points = np.random.default_rng(0).random((5, 3))
    highest = product(*[ONE + coordinate for coordinate in COORDINATES] * (POWERS - 1))
    np.testing.assert_allclose(tabulate(highest[None], points)[0], (1 + points).prod(axis=1) ** (POWERS - 1))


@pytest.mark.parametrize("axis", range(3))
def test_a_product_with_a_higher_power_is_refused(axis):
    linear = ONE + COORDINATES[axis]
    with pytest.raises(ValueError, match=f"power {POWERS}; the limit is {POWERS - 1}"):
        product(product(*[linear] * (POWERS - 1)), linear)
