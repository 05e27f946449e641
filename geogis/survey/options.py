"""The defaults and choices of corrections, adjustment and design. Light enough for ``--help``."""

from typing import Literal

TideModel = Literal["ephemeris", "longman"]
TideSource = Literal["ephemeris", "longman", "meter", "none"]
YesNo = Literal["yes", "no"]
AdjustmentModel = Literal["rigorous", "differences"]
Datum = Literal["weighted", "fixed", "free"]
Weighting = Literal["error", "scatter", "equal"]
Variances = Literal["meter", "common", "prior"]

TIDE_MODEL: TideModel = "ephemeris"
ADJUSTMENT_MODEL: AdjustmentModel = "rigorous"
DATUM: Datum = "weighted"
WEIGHTING: Weighting = "error"
VARIANCES: Variances = "meter"
ELASTIC_FACTOR = 1.16
TIDE_STEP = 10.0  # min
ADMITTANCE = 0.3  # µGal/hPa
DRIFT_DEGREE = 1
LINE_SCALE_DEGREE = 1
OCCUPATION_GAP = 20.0  # min
REJECTION = (10.0, 5.0, 3.0)  # standard errors
SETTLING = 0.0  # min
CAMPAIGN_GAP = 10.0  # days
GRADIENT_DEGREE = 1
TARGET_ERROR = 0.015  # mGal
METER_COUNT = 4
OCCUPATION_NOISE = 0.02  # mGal
SHORTEST_TIE = 100_000.0  # m
LONGEST_TIE = 500_000.0  # m
