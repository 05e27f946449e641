import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Transformer

import geogis
from geogis.spatial.crs import parse_crs, to_degrees

DATUMS = {"Campo Inchauspe": 22191, "POSGAR 94": 22181, "POSGAR 98": 22171, "POSGAR 2007": 5343}


@pytest.mark.parametrize("datum", DATUMS)
def test_the_seven_zones_by_name(datum):
    found = [parse_crs(f"{datum}, faja {zone}").to_epsg() for zone in range(1, 8)]
    assert found == list(range(DATUMS[datum], DATUMS[datum] + 7))


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("posgar07 Gauss-Krüger faja 3", 5345),
        ("Inchauspe 69 zone 2", 22192),
        ("POSGAR 98 / Argentina 4", 22174),
        ("Chos Malal, faja 2", 2081),
        ("WGS84", 4326),
        ("WGS 84, UTM 19S", 32719),
        ("México ITRF2008 UTM zona 14 norte", 6369),
        ("Mexico ITRF2008 / LCC", 6372),
        ("POSGAR 2007 geocéntricas", 5341),
        ("Pulkovo 1942, 6° zone 7", 28407),
        ("Pulkovo 1942, 3° zone 12", 2528),
        ("epsg 22193", 22193),
    ],
)
def test_other_names(name, code):
    assert parse_crs(name).to_epsg() == code


def test_a_zone_that_epsg_lacks_is_built_on_its_datum():
    crs = parse_crs("Chos Malal 1914, faja 3")
    assert crs.datum == CRS(4160).datum
    # On the same ellipsoid as Campo Inchauspe, the same degrees give the same metres.
    own, model = (
        Transformer.from_crs(c.geodetic_crs, c, always_xy=True) for c in (crs, CRS(22193))
    )
    assert own.transform(-67, -38) == pytest.approx(model.transform(-67, -38), abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "POSGAR",
        "faja 3",
        "Gauss-Krüger",
        "POSGAR 2007 faja 8",
        "WGS 84 zone 3",
        "WGS 84 UTM 19",
        "EPSG:5773",
        "no.prj",
    ],
)
def test_a_loose_name_is_not_guessed(name):
    with pytest.raises(geogis.CrsError):
        parse_crs(name)


def test_degrees_count_from_greenwich_whatever_the_crs_counts_from():
    longitude, latitude = to_degrees(CRS(4807), np.array([0.0]), np.array([50.0]))
    assert (longitude[0], latitude[0]) == pytest.approx((2.33722917, 45))


@settings(derandomize=True, deadline=None, database=None, max_examples=80)
@given(
    st.lists(
        st.sampled_from(
            [
                "POSGAR 94",
                "EPSG",
                ":",
                "faja",
                "UTM",
                "3",
                "99999",
                "+proj=",
                "[",
                ".prj",
                "\0",
                " ",
                "S",
            ]
        ),
        max_size=6,
    )
)
def test_any_text_is_a_crs_or_a_clear_error(words):
    try:
        assert parse_crs("".join(words)).axis_info
    except geogis.CrsError:
        return
