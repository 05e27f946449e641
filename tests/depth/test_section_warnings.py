"""Profiles whose fitted depths are far from those of harmonica's prisms must say so."""

import numpy as np
import pytest

import geogis
from tests.models.test_section_depths import FLOOR, basin, profile


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.query("2000 < distance < 10_000"), "beyond the stations"),
        (lambda p: p.assign(bouguer=p["bouguer"] + p["distance"] / 2000), "No depths explain"),
        (lambda p: p.assign(bouguer=p["bouguer"] - 4 * (p.index == 36)), "One station is missed"),
    ],
)
def test_a_short_profile_a_slope_or_a_blunder_is_told(change, message):
    with pytest.warns(geogis.GeogisWarning, match=message):
        model = geogis.section_gravity(basin([-400] * 11), change(profile()), fit_depths=True)
    assert np.abs(model.vertices["height"] - FLOOR).max() > 150
