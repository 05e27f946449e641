"""Over many simulations of the Argentine line, the stated errors must be the true ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.core.parallel import one_thread
from geogis.survey.adjustment.adjust import solve_network
from geogis.survey.adjustment.network import Settings, make_network
from geogis.survey.adjustment.occupations import form_occupations
from geogis.survey.fixed import fixed_values, one_each
from geogis.survey.loops import with_loops
from tests.survey.campaigns import argentine_line

RUNS = 200
SIMULATED = f"{RUNS} simulations"


@pytest.fixture(scope="module")
def runs():
    """The campaign is laid out once, and only its readings are drawn again."""
    line, settings = argentine_line(), Settings(scale_degree=1)
    book = geogis.correct_readings(line["simulate"](np.random.default_rng(0)), tide="none")
    occupations = form_occupations(with_loops(book), {}, settings)[0]
    values = one_each(fixed_values(line["ABSOLUTE"], book["station"]))
    network = make_network(occupations, values, "fixed")
    truth = line["STATIONS"].set_index("station")["gravity"][network.stations].to_numpy()
    scales, noise = (network.meters.map(line[name]).to_numpy() for name in ("SCALES", "NOISE"))
    days, free = (occupations["seconds"] - occupations["seconds"][0]) / 86400, ~network.held
    found = []
    for seed in range(RUNS):
        random = np.random.default_rng(seed)
        drift = random.normal(0, 0.02, 4)[network.meter] * days
        reading = (truth[network.station] - 976_500 + drift) / scales[network.meter]
        reading += random.normal(0, noise[network.meter])
        planted = random.choice(len(reading), 3, replace=False)
        reading[planted] += random.choice([-1, 1], 3) * random.uniform(0.2, 2, 3)
        drawn = occupations.assign(reading=reading, value=reading)
        with one_thread:
            solution = solve_network(replace(network, occupations=drawn), {}, settings)
        estimates = pd.DataFrame(solution.estimated_scales.values())
        found.append(
            {
                "gravity": (solution.gravity - truth)[free] / solution.gravity_sd[free],
                "scale": (estimates["scale"] - scales) / estimates["scale_sd"],
                "noise": 0.02 * np.sqrt(solution.cycles.factors) / noise,
                "caught": ~solution.fit.kept[planted],
                "sound_rejected": np.delete(~solution.fit.kept, planted),
            }
        )
    return {key: np.array([run[key] for run in found]) for key in found[0]}


@pytest.mark.parametrize("unknown", ["gravity", "scale"])
def test_true_values_fall_inside_the_95_percent_intervals(runs, unknown, figure):
    # 800 scales leave the share itself a standard error of 0.008.
    assert (np.abs(runs[unknown]) < 1.96).mean() == pytest.approx(0.95, abs=0.02)
    share = 100 * (np.abs(runs[unknown]) < 1.96).mean()
    figure(f"Share of the 95% intervals of {unknown} that hold the truth", SIMULATED, share, "%", 3)


def test_each_meters_noise_is_recovered(runs, figure):
    assert runs["noise"].mean(axis=0) == pytest.approx(1, abs=0.03)
    figure("Each meter's mean estimated noise", SIMULATED, 100 * (runs["noise"].mean(0) - 1), "%")


def test_planted_blunders_are_rejected_and_little_else(runs, figure):
    assert runs["caught"].mean() > 0.98
    assert runs["sound_rejected"].mean() < 0.005  # Three sigmas take 0.0027 of sound ones.
    figure(
        "Share of the blunders that are rejected", SIMULATED, 100 * runs["caught"].mean(), "%", 3
    )
    share = 100 * runs["sound_rejected"].mean()
    figure("Share of the good observations that are rejected", SIMULATED, share, "%")
