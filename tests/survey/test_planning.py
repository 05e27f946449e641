from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import SAMPLES, stations_at


def variances(ties, names, datum):
    """Dense, in units of one tie's variance."""
    rows = (ties[["to_station"]].to_numpy() == names) * 1.0
    rows = (rows - (ties[["from_station"]].to_numpy() == names))[:, names != datum]
    return np.linalg.inv(rows.T * ties["repeats"].to_numpy() @ rows).diagonal()


def ring(count, radius=100_000):
    angle = 2 * np.pi * np.arange(count) / count
    names = list("ABCDEFGH"[:count])
    return stations_at(radius * np.cos(angle), radius * np.sin(angle), station=names)


def test_a_ring_has_the_errors_of_resistors():
    ties = pd.DataFrame({"from": list("ABCD"), "to": list("BCDA")})
    plan = geogis.design_network(ring(4), ties, datum="A", meters=6, noise=0.02)
    assert plan.tie_sd == pytest.approx(0.01)
    assert list(plan.stations["expected_sd"] ** 2) == pytest.approx([0, 0.75e-4, 1e-4, 0.75e-4])
    assert list(plan.ties["redundancy"]) == pytest.approx([0.25] * 4)
    assert list(plan.ties["distance"]) == pytest.approx([141_421] * 4, rel=1e-3)


def test_shortfalls_of_a_plan_are_named():
    chain = pd.DataFrame({"desde": list("ABC"), "hasta": list("BCD")})
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.design_network(ring(4), chain, datum="A")
    assert [str(one.message).split(": ")[1] for one in said] == ["C, D.", "A, D."]
    with pytest.raises(geogis.InputError, match="not tied to the datum: D"):
        geogis.design_network(ring(4), chain[:2], datum="A")
    with pytest.raises(geogis.InputError, match="did you mean 'A'"):
        geogis.design_network(ring(4), chain, datum="a")


def test_a_proposal_keeps_the_papers_rules():
    stations = geogis.read_stations(SAMPLES / "calibration_line/planned_stations.csv", "EPSG:4326")
    plan = geogis.design_network(stations, datum=["Tandil"])
    found = variances(plan.ties, stations["station"].to_numpy(object), "Tandil")
    assert np.sqrt(found.max() * 1.5 / 4) * 0.02 <= 0.015
    assert plan.ties["distance"].between(100_000, 500_000).all()
    assert pd.concat([plan.ties["from_station"], plan.ties["to_station"]]).value_counts().min() >= 2


@pytest.mark.parametrize("target", [0.011, 0.0125, 0.015])
def test_a_proposal_is_within_one_tie_of_the_fewest(target):
    names = np.array(list("ABCDE"), object)
    every = pd.DataFrame(combinations(names, 2), columns=["from_station", "to_station"])
    count = geogis.design_network(ring(5), datum="A", target=target).ties["repeats"].sum()
    for rows in combinations(range(10), count - 2) if count > 6 else ():
        ties = every.iloc[list(rows)].assign(repeats=1)
        if pd.Series(ties.iloc[:, :2].to_numpy().ravel()).value_counts().ge(2).sum() == 5:
            assert variances(ties, names, "A").max() * 0.02**2 * 1.5 / 4 > target**2
    assert count >= 5


def test_stations_out_of_reach_are_still_joined():
    with pytest.warns(geogis.GeogisWarning, match="`shortest`"):
        assert geogis.design_network(ring(5, 5000), datum="A").stations["neighbours"].min() >= 2


def test_an_unreachable_target_is_refused():
    with pytest.raises(geogis.InputError, match="ties per station"):
        geogis.design_network(ring(4), datum="A", target=1e-5)
