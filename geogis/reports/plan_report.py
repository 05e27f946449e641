"""The report of a planned network."""

from geogis.core.language import tr
from geogis.reports.figures import picture
from geogis.reports.labels import labelled
from geogis.reports.network_figures import network_map
from geogis.reports.page import Block, Facts, Heading
from geogis.survey.planning import NetworkPlan


def plan_blocks(plan: NetworkPlan, target: float) -> list[Block]:
    stations, ties = plan.stations, plan.ties
    kilometres = (ties["distance"] * ties["repeats"]).sum() / 1000
    facts = {
        tr("Stations", "Estaciones"): len(stations),
        tr("Ties", "Vínculos"): f"{ties['repeats'].sum()} ({kilometres:.0f} km)",
        tr("Error of one tie", "Error de un vínculo"): f"{plan.tie_sd:.4f} mGal",
        tr("Largest error", "Error máximo"): f"{stations['expected_sd'].max():.4f} mGal",
        tr("Target", "Objetivo"): f"{target:g} mGal",
    }
    figure = network_map(stations, ties, tr("Planned network", "Red proyectada"), "expected_sd")
    caption = tr(
        "Each tie is read ABA with every meter, whose scale is taken as known.",
        "Cada vínculo se mide ABA con todos los gravímetros, de escala conocida.",
    )
    return [
        Heading(tr("Summary", "Resumen")),
        Facts(facts),
        picture(figure, caption),
        Heading(tr("Stations", "Estaciones")),
        labelled(stations, "station fixed neighbours expected_sd"),
        Heading(tr("Ties", "Vínculos")),
        labelled(ties, "from_station to_station repeats distance redundancy", most=5000),
    ]
