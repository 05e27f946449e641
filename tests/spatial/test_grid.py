import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

import geogis


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.floats(-360, 360),
    st.sampled_from([-30, 7]),
    st.sampled_from([-11, 2.5]),
    st.floats(-1e6, 1e6),
)
def test_values_keep_their_place_whatever_the_order_and_rotation(angle, dx, dy, origin):
    t = Affine(
        *np.ravel(
            [
                [dx * np.cos(np.radians(angle)), -dy * np.sin(np.radians(angle)), origin],
                [dx * np.sin(np.radians(angle)), dy * np.cos(np.radians(angle)), -origin],
            ]
        )
    )
    row, column = np.mgrid[:3, :4] + 0.5
    x, y = t.c + t.a * column + t.b * row, t.f + t.d * column + t.e * row
    grid = geogis.Grid(2 * x - y, t, "local")
    assert grid.sample(x, y) == pytest.approx(2 * x - y, abs=1e-6)
    assert grid.sample(x.mean(), y.mean()) == pytest.approx((2 * x - y).mean(), abs=1e-6)
    assert grid.transform.a >= 0 > grid.transform.determinant


def test_a_sample_is_blank_only_where_it_needs_a_blank_node():
    grid = geogis.Grid.from_nodes([[1, 2], [3, np.inf]], [0, 10], [0, 10], "local")
    expected = [1.5, 2, np.nan, np.nan]
    assert grid.sample([5, 10, 5, -1], [0, 0, 5, 0]) == pytest.approx(expected, nan_ok=True)


def test_uneven_nodes_are_refused():
    with pytest.raises(geogis.InputError, match="evenly"):
        geogis.Grid.from_nodes(np.zeros((2, 3)), [0, 1, 3], [0, 1], "local")
