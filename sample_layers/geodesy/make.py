"""Make the SIMULATED geodetic samples. Run it from anywhere: python sample_layers/geodesy/make.py

Nothing here was surveyed, and the shifts and the geoid are not Argentina's. Positions come from
pyproj and the stars' from ERFA, not from geogis, which only writes the raster.
"""

from pathlib import Path

import erfa
import numpy as np
import pandas as pd
from pyproj import Geod, Transformer

import geogis

HERE = Path(__file__).parent
RANDOM = np.random.default_rng(1969)
TO_POSGAR = (
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=-148 +y=136 +z=90 +rx=0.3 "
    "+ry=-0.2 +rz=0.5 +s=1.5 +convention=position_vector +step +inv +proj=cart +ellps=WGS84"
)
ZONE_3 = Transformer.from_crs("EPSG:4221", "EPSG:22193", always_xy=True)


def save(name, decimals=3, **columns):
    table = pd.DataFrame(columns).round(decimals).assign(source="simulated")
    table.to_csv(HERE / name, index=False, lineterminator="\n", encoding="utf-8")


def dms(degrees, sides=("", "-"), places=4):
    count = np.round(np.abs(degrees) * 3600, places)
    texts = [
        f"{c // 3600:.0f} {c // 60 % 60:02.0f} {c % 60:0{places + 3}.{places}f}" for c in count
    ]
    marks = [sides[int(value < 0)] for value in degrees]
    return [f"{t} {m}" if m.isalpha() else m + t for t, m in zip(texts, marks, strict=True)]


def scattered(prefix, count, box):
    """Names and places on a jittered mesh of ``count`` columns and rows."""
    cells = np.indices(count).reshape(2, -1) + RANDOM.uniform(0.15, 0.85, (2, np.prod(count)))
    longitude = box[0] + cells[0] / count[0] * (box[2] - box[0])
    latitude = box[1] + cells[1] / count[1] * (box[3] - box[1])
    return [f"{prefix}{n + 1:02d}" for n in range(len(longitude))], longitude, latitude


def geoid(longitude, latitude):
    x, y = longitude + 67, latitude + 38.5
    return 19 - 1.5 * x + 1.2 * y + 0.6 * np.sin(1.3 * x) * np.cos(y)


def common_points():
    """A triangulation that bends by decimetres, and the same marks by GNSS."""
    names, longitude, latitude = scattered("V", (5, 6), (-67.6, -40.0, -64.6, -37.0))
    new = np.array(Transformer.from_pipeline(TO_POSGAR).transform(longitude, latitude))
    bend = 0.35 * np.array([np.sin(1.6 * (latitude + 38)), np.cos(1.5 * (longitude + 66))])
    old = ZONE_3.transform(longitude, latitude) + bend + RANDOM.normal(0, 0.02, new.shape)
    save("inchauspe.csv", station=names, X=old[1], Y=old[0])
    save("posgar.csv", station=names, latitude=dms(new[1], "NS"), longitude=dms(new[0], "EW"))


def levelled_points():
    """A smooth geoid model, and benchmarks that see an offset and detail which it lacks."""
    x, y = np.arange(-70, -63.9, 0.125), np.arange(-41, -35.9, 0.125)
    model = geogis.Grid.from_nodes(geoid(*np.meshgrid(x, y)).round(3), x, y, "EPSG:4326", "m")
    geogis.write_raster(
        model.with_values(model.values, "m", source="simulated"), HERE / "geoid.tif", overwrite=True
    )
    names, longitude, latitude = scattered("B", (6, 5), (-67.6, -38.7, -66.9, -38.3))
    level = RANDOM.uniform(300, 520, len(names))
    detail = 0.42 + 0.08 * np.sin(9 * longitude) * np.cos(8 * latitude)
    measured = level + geoid(longitude, latitude) + detail + RANDOM.normal(0, 0.008, len(names))
    places = {"longitude": longitude.round(8), "latitude": latitude.round(8)}
    heights = {"ellipsoidal_height": measured.round(3), "orthometric_height": level.round(3)}
    save("benchmarks.csv", 8, station=names, **places, **heights)


def astronomic_stations():
    """The plumb line is normal to the geoid; the geodetic coordinates are on the old datum."""
    names, longitude, latitude = scattered("L", (6, 6), (-69.5, -40.5, -64.5, -36.5))
    true = Transformer.from_pipeline(TO_POSGAR).transform(longitude, latitude)
    slopes = [
        geoid(*Geod(ellps="WGS84").fwd(*true, 0 * latitude + azimuth, 0 * latitude + 1)[:2])
        - geoid(*true)
        for azimuth in (0, 90)
    ]
    xi, eta = -np.degrees(slopes) + RANDOM.normal(0, 0.15 / 3600, (2, len(names)))
    save(
        "astronomic.csv",
        8,
        station=names,
        longitude=longitude,
        latitude=latitude,
        astronomic_latitude=dms(true[1] + xi, "NS", 2),
        astronomic_longitude=dms(true[0] + eta / np.cos(np.radians(latitude)), "EW", 2),
        astronomic_azimuth=dms(RANDOM.uniform(0, 360, len(names)), places=2),
    )


def pendulum_stations():
    """Somigliana's gravity of GRS80 from 22° S to 55° S, with anomalies of 15 mGal."""
    names, longitude, latitude = scattered("P", (3, 20), (-69, -55, -65, -22))
    s, height = np.sin(np.radians(latitude)) ** 2, RANDOM.uniform(0, 900, len(names)).round(1)
    normal = 978032.67715 * (1 + 0.001931851353 * s) / np.sqrt(1 - 0.00669438002290 * s)
    gravity = (normal - 0.3086 * height + RANDOM.normal(0, 15, len(names))).round(1)
    save(
        "pendulums.csv",
        4,
        station=names,
        longitude=longitude,
        latitude=latitude,
        height=height,
        gravity=gravity,
    )


def star_pair_book():
    """Pairs near the meridian for latitude and 35° from it for azimuth. The mark is at 22°20′."""
    latitude, rows = np.radians(-38.5), []
    for n, azimuth in enumerate(np.radians([8, 9, 10, 11, 12, 13, 144, 145, 215, 216])):
        zenith = np.radians([18 + n, -20 + n] if n < 6 else [50 + n, -4.0 - n])
        declination = erfa.ae2hd(azimuth, np.pi / 2 - zenith, latitude)[1]
        lifted = np.abs(zenith) - np.radians(54.6 / 3600) * np.abs(np.tan(zenith))
        seen = np.degrees(lifted) + RANDOM.normal(0, 1.5 / 3600, 2)
        circle = dms([np.degrees(azimuth) + 0.1, 22 + 20 / 60 + 0.1], places=1)
        aims = [*circle, "E" if azimuth < np.pi else "W"] if n >= 6 else ["", "", ""]
        rows.append([*dms(np.degrees(declination), places=1), *dms(seen, places=1), *aims])
    names = "declination_1 declination_2 zenith_1 zenith_2 circle_star circle_mark direction"
    columns = dict(zip(names.split(), zip(*rows, strict=True), strict=True))
    weather = {
        "side": "opposite",
        "face": ["left", "right"] * 5,
        "pressure": 965,
        "temperature": 14,
    }
    save("star_pairs.csv", station="A1", longitude=-67.25, **columns, **weather)


def black_book():
    """Twelve stars at a station with ξ = 4″ and η = −6″. The mark's astronomic azimuth is 70°."""
    longitude, latitude = -67.25, -38.5
    plumb = np.radians([longitude - 6 / 3600 / np.cos(np.radians(latitude)), latitude + 4 / 3600])
    times = pd.date_range("2024-03-10 01:00", periods=12, freq="7min", tz="UTC")
    utc = erfa.dtf2d("UTC", 2024, 3, 10, times.hour.values, times.minute.values, 0.0)
    azimuth, zenith = np.radians(np.arange(12) * 30.0 + 10), np.radians(RANDOM.uniform(45, 65, 12))
    ascension, declination = erfa.atoi13(
        "A", azimuth, zenith, *utc, 0, *plumb, 0, 0, 0, 0, 0, 0, 0.55
    )
    ascension = (ascension - erfa.eo06a(*utc)) % (2 * np.pi)
    save(
        "black.csv",
        station="A1",
        longitude=longitude,
        latitude=latitude,
        time=times.strftime("%Y-%m-%dT%H:%M:%SZ"),
        right_ascension=dms(np.degrees(ascension) / 15, places=3),
        declination=dms(np.degrees(declination), places=2),
        circle_star=dms(
            (np.degrees(azimuth) - 70 + RANDOM.normal(0, 0.5 / 3600, 12)) % 360, places=2
        ),
        circle_mark=0,
    )


if __name__ == "__main__":
    common_points()
    levelled_points()
    astronomic_stations()
    pendulum_stations()
    star_pair_book()
    black_book()
    save(
        "shots.csv",
        station=["A1", "A1"],
        easting=3_391_000,
        northing=5_738_000,
        azimuth=["22 19 51", "141 05 30"],
        distance=[5230.44, 12_804.17],
    )
    save(
        "site.csv",
        station=["S1", "S2"],
        local_east=[120.5, -310.2],
        local_north=[48.1, 905.7],
        local_up=[1.2, -3.4],
    )
