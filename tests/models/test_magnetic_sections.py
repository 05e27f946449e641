import harmonica
import numpy as np
import pandas as pd
import pytest
import shapely

import geogis
from tests.models.shapes import bodies_of, star, stations_on
from tests.support import SAMPLES

FIELD = {"inclination": -35.0, "declination": 12.0, "intensity": 24_000.0}
BOX = shapely.box(-500, -1200, 800, -200)


def vector(size, inclination, declination):
    return np.array(harmonica.magnetic_angles_to_vec(size, inclination, declination))


@pytest.mark.parametrize("length", [1500, None])
@pytest.mark.parametrize("azimuth", [0, 90, 215])
def test_both_parts_agree_with_harmonicas_prism(azimuth, length, figure):
    remanence = {"remanent_intensity": 2, "remanent_inclination": 60, "remanent_declination": 150}
    bodies = bodies_of([BOX], susceptibility=0.05, **remanence)
    x, z = np.linspace(-3000, 3000, 13), 100 * np.cos(np.arange(13))
    options = {"azimuth": azimuth, "strike_length": length, **FIELD}
    found = geogis.section_magnetics(bodies, stations_on(x, z), **options).stations
    # The profile is laid along harmonica's north, so declinations count from the azimuth.
    half, field = (length or 4e7) / 2, vector(1, -35, 12 - azimuth)
    induced = 0.05 * 24_000e-9 / (4e-7 * np.pi) * field
    for name, part in (("induced", induced), ("remanent", vector(2, 60, 150 - azimuth))):
        prism = [-half, half, -500, 800, -1200, -200]
        expected = field @ harmonica.prism_magnetic(
            (0 * x, x, z), prism, part[:, None], "b", parallel=False
        )
        figure(
            "Magnetic sections, endless and finite",
            "harmonica's prisms",
            found[name] - expected,
            "nT",
        )
        assert list(found[name]) == pytest.approx(expected, abs=1e-3)
    assert list(found["computed"]) == pytest.approx(found["induced"] + found["remanent"])


def test_sloping_bodies_match_the_samples_line_dipoles():
    folder = SAMPLES / "interpretation"
    inputs = (
        geogis.read_section(folder / "section.gpkg"),
        geogis.read_table(folder / "traverse.csv"),
    )
    field = {"inclination": -40, "declination": 2, "intensity": 24_000}
    model = geogis.section_magnetics(*inputs, **field, value="magnetic", sensor_height=2)
    assert model.rms == pytest.approx(1, abs=0.2)  # The noise that was added.
    assert np.ptp(model.stations["computed"]) > 200


@pytest.mark.parametrize("seed", range(3))
def test_winding_and_the_profiles_sense_do_not_matter(seed):
    shape, x = star(np.random.default_rng(seed), 300, -2000, 1500), np.linspace(-4000, 4000, 9)

    def anomaly(shape, x, azimuth):
        bodies, options = bodies_of([shape], susceptibility=0.02), {"strike_length": 2500, **FIELD}
        found = geogis.section_magnetics(bodies, stations_on(x), azimuth=azimuth, **options)
        return list(found.stations["computed"])

    mirrored = shapely.transform(shape, lambda points: points * (-1, 1))
    assert anomaly(mirrored, -x, 250) == pytest.approx(anomaly(shape, x, 70))


def test_a_reversed_remanence_of_q_2_turns_the_anomaly_over():
    remanence = {"Q": 2, "remanent_inclination": 35, "remanent_declination": 192}
    bodies, stations = bodies_of([BOX], susceptibility=0.05, **remanence), stations_on([0, 900])
    model = geogis.section_magnetics(bodies, stations, azimuth=30, **FIELD)
    assert list(model.stations["computed"]) == pytest.approx(-model.stations["induced"])
    total = model.bodies.loc[0, ["total_inclination", "total_declination"]]
    assert list(total) == pytest.approx([35, 192])


def test_stations_on_an_outcrop_count_as_outside_and_those_within_get_nothing():
    stations = stations_on([100, 100, 100, 800], [-200, -199.999, -500, -200])
    with pytest.warns(geogis.GeogisWarning, match="row 3, row 4"):
        model = geogis.section_magnetics(bodies_of([BOX], k=0.05), stations, azimuth=0, **FIELD)
    on, above, *rest = model.stations["computed"]
    assert on == pytest.approx(above, abs=0.01)
    assert np.isnan(rest).all()


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"susceptibility": 0.01}, {"azimuth": None}, "`azimuth`"),
        ({"susceptibility": 0.01}, {"intensity": 0.43}, "in nT"),
        ({"susceptibility": 850}, {}, "in SI"),
        ({"density": 300}, {}, "No body"),
        ({"susceptibility": 0.01, "remanent_intensity": 1}, {}, "needs a remanent_inclination"),
    ],
)
def test_bad_input_is_refused(columns, options, message):
    options = {**FIELD, "azimuth": 0, **options}
    with pytest.raises(geogis.InputError, match=message):
        geogis.section_magnetics(bodies_of([BOX], **columns), stations_on([0.0]), **options)


def test_the_command_takes_the_field_from_the_igrf(cli, saved):
    saved("body,distance,depth,susceptibility\na,0,100,0.01\na,300,100,\na,100,500,\n", "model.csv")
    saved("lon,lat,distance,height\n0,51.47,0,0\n0,51.48,1112,0\n")
    words = ["section-magnetics", "model.csv", "table.csv", "--azimuth", "0", "--out", "model"]
    assert "--date" in cli(*words, status=2)
    assert "--inclination 66." in cli(*words, "--date", "2020", "--crs", "EPSG:4326")
    assert pd.read_csv("model/stations.csv")["computed"][0] > 0
