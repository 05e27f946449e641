"""The occupations of an adjustment, and the user's verdicts on them."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from qgis.core import QgsProject

from . import runs
from .child import Failure
from .inputs import existing_file
from .language import tr
from .verdicts import DROP, KEEP, UNDECIDED, meaning

FILE = "verdicts_from_qgis.csv"
_COLUMNS = ["meter", "station", "time", "verdict"]


@dataclass
class Occupation:
    key: tuple[str, str, str]  # Meter, station and time, as the engine wrote them.
    loop: str
    seconds: float
    reading: float | None
    drift: float | None
    residual: float | None
    rejected: bool  # By the tests of the adjustment.
    suspect: bool
    verdict: str

    @property
    def counts(self) -> bool:
        return self.verdict == KEEP or (self.verdict != DROP and not self.rejected)


def is_adjustment(run: runs.Run | None) -> bool:
    return run is not None and run.file("observations.csv") is not None


def read(run: runs.Run) -> list[Occupation]:
    given = _given(run) if run.judged else {}
    found = []
    for row in _rows(run.file("observations.csv")):
        key, word = (row["meter"], row["station"], row["time"]), meaning(row.get("verdict"))
        numbers = [float(row[n]) if row.get(n) else None for n in ("reading", "drift", "residual")]
        rejected = row["rejected"] == "True" and word != DROP
        suspect = row.get("suspect") == "True"  # A vertical gradient has no such column.
        seconds = datetime.fromisoformat(row["time"]).timestamp()
        found.append(
            Occupation(key, row["loop"], seconds, *numbers, rejected, suspect, given.get(key, word))
        )
    return found


def opposite(occupation: Occupation, run: runs.Run) -> str:
    """What a click makes of it. One's own verdict is taken back, so the tests decide again."""
    own = _given(run).get(occupation.key)
    if own == DROP or (own == KEEP and occupation.rejected):
        return UNDECIDED
    return DROP if occupation.counts else KEEP


def give(run: runs.Run, chosen: list[Occupation], word: str, project: QgsProject) -> None:
    """Into a file beside the results, which the command takes as ``--verdicts``."""
    theirs = run.values.get("VERDICTS")
    if theirs and Path(theirs).name != FILE:
        raise Failure(
            tr(
                f"This adjustment takes its verdicts from {theirs}. Edit them there.",
                f"Este ajuste toma sus veredictos de {theirs}. Edítelos allí.",
            )
        )
    given = {key: said for key, said in _given(run).items() if said or run.judged}
    for occupation in chosen:
        given.pop(occupation.key, None)  # Of two rows for one occupation, the later counts.
        given[occupation.key] = word
    path = Path(run.values["OUTPUT"]) / FILE
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([_COLUMNS, *([*key, said] for key, said in given.items())])
    run.values["VERDICTS"] = str(path) if any(given.values()) else None
    run.judged = True
    runs.save(run, project)


def _given(run: runs.Run) -> dict[tuple, str]:
    path = existing_file(run.values.get("VERDICTS"))
    if path is None and run.judged:
        path = existing_file(Path(run.values["OUTPUT"]) / FILE)
    rows = _rows(path) if path is not None and path.name == FILE else []
    return {(row["meter"], row["station"], row["time"]): meaning(row["verdict"]) for row in rows}


def _rows(path: Path) -> list[dict]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        table = csv.DictReader(file)
        if {"meter", "station", "time"} <= set(table.fieldnames or ()):
            return list(table)
    raise Failure(
        tr(
            f"{path} is no longer as geogis wrote it. Run again.",
            f"{path} ya no está como lo escribió geogis. Ejecute de nuevo.",
        )
    )
