"""Make a SIMULATED field book of two ends of an Antarctic traverse.

B has ξ = 6″ and η = -4″, and the traverse carries its azimuth 5″ too large. Both clocks are 40 s
fast, and each angle has 0.7″ of noise. The stars' places are rough.
"""

from pathlib import Path

import erfa
import numpy as np
import pandas as pd

STARS = {
    "Sirius": (6.77, -16.75),
    "Canopus": (6.41, -52.71),
    "Achernar": (1.64, -57.11),
    "Fomalhaut": (22.98, -29.49),
    "Antares": (16.51, -26.49),
    "Acrux": (12.47, -63.24),
}
# Longitude, latitude, ξ, η, the mark's geodetic azimuth, and the error of the one in the book.
ENDS = {"A": (-38.4, -77.8667, 0, 0, 190, 0), "B": (-40.65, -81.0833, 6, -4, 10, 5)}


def angle(end, star, second):
    longitude, latitude, xi, eta, azimuth, _ = end
    east = eta / 3600 / np.cos(np.radians(latitude))
    date = 2460482.5, second / 86400  # 21 June 2024
    hour_angle = erfa.gst06a(*date, *date) + np.radians(longitude + east - 15 * star[0])
    seen = erfa.hd2ae(hour_angle, *np.radians([star[1], latitude + xi / 3600]))[0]
    return azimuth + east * np.sin(np.radians(latitude)) - np.degrees(seen)


def main():
    random, rows = np.random.default_rng(1972), []
    for station, end in ENDS.items():
        for number, (name, star) in enumerate(STARS.items()):
            for pointing in range(3):
                second = 7200 + 600 * number + 90 * pointing + int(random.integers(30))
                turn = angle(end, star, second) + random.normal(0, 0.7 / 3600)
                time = pd.Timestamp("2024-06-21") + pd.Timedelta(seconds=second + 40)
                place = [*end[:2], round(end[4] + end[5] / 3600, 6)]
                circles = [round(-turn % 360, 6), 0]
                rows.append([station, *place, name, f"{time:%FT%TZ}", *star, *circles, "simulated"])
    names = "station longitude latitude geodetic_azimuth star time right_ascension declination"
    table = pd.DataFrame(rows, columns=[*names.split(), "circle_star", "circle_mark", "source"])
    table.to_csv(Path(__file__).parent / "book.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
