"""Make SIMULATED Thellier experiments on three specimens of a lava that cooled in 32 µT.

The laboratory field is 50 µT. Each specimen has an overprint that is gone by 200 °C, and each
component of a measurement has noise of 0.3% of the NRM.
"""

from pathlib import Path

import numpy as np
import pandas as pd

ANCIENT, LABORATORY, INCLINATION = 32, 50, -62
TEMPERATURES = [100, 200, 300, 350, 400, 450, 490, 520, 550, 575]


def steps():
    """Zero field first, and a check of the step before at every second temperature."""
    yield 20, "zero-field", 20
    for at, temperature in enumerate(TEMPERATURES):
        yield temperature, "zero-field", temperature
        if at % 2:
            yield TEMPERATURES[at - 1], "ptrm-check", temperature
        yield temperature, "in-field", temperature


def main():
    random, rows, dip = np.random.default_rng(1972), [], np.radians(INCLINATION)
    for number, shape in enumerate((2.0, 2.6, 3.2), 1):
        for temperature, step, hottest in steps():
            left, gained = (((t - 20) / 560) ** shape for t in (hottest, temperature))
            vector = (1 - left) * np.array([np.cos(dip), 0, np.sin(dip)])
            vector[1] += 0.3 * max(200 - hottest, 0) / 180
            vector[2] += (step != "zero-field") * gained * LABORATORY / ANCIENT
            x, y, z = vector + random.normal(0, 0.003, 3)
            angles = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])
            moment = f"{2e-5 * np.sqrt(x * x + y * y + z * z):.4e}"
            rows.append([f"CA1-{number}", temperature, step, moment, *angles.round(1), LABORATORY])
    names = ["specimen", "temperature", "step", "moment", "declination", "inclination", "lab_field"]
    site = {"site": ["CA1"], "longitude": -65.9, "latitude": -47.75, "inclination": INCLINATION}
    for name, table in {"measurements": pd.DataFrame(rows, columns=names), "sites": site}.items():
        table = pd.DataFrame(table).assign(source="simulated")
        table.to_csv(Path(__file__).parent / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
