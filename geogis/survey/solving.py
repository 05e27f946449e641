"""From a network to its solution."""

import numpy as np

from geogis.core.errors import InputError
from geogis.core.gravimeters import Calibration
from geogis.survey import findings
from geogis.survey.cycles import Cycles
from geogis.survey.equations import Kind, less_meter_mean, make_equations, scale_terms
from geogis.survey.network import Network
from geogis.survey.settings import Settings
from geogis.survey.solution import Solution


def solve_network(network: Network, known: dict[str, Calibration], settings: Settings) -> Solution:
    cycles = Cycles(make_equations(network, settings), settings)
    if settings.scale_degree:
        meters = np.flatnonzero(~network.meters.isin(known))
        gravity = less_meter_mean(network, cycles.fit.gravity()[network.station])
        reading = less_meter_mean(network, network.column("reading"))
        cycles.equations = cycles.equations.extended(
            scale_terms(network, meters, settings.scale_degree, gravity),
            scale_terms(network, meters, settings.scale_degree, reading),
        )
        cycles.refit()
        if not len(cycles.equations.columns(Kind.SCALE)):
            raise InputError(findings.no_scale(network, meters))
    cycles.run()
    return Solution(cycles, known)
