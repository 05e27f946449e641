"""Seeded damage to real files: the outcome is a result or a GeogisError, never anything else."""

import os
import random
import re
import warnings
from contextlib import suppress

import pytest

import geogis
from tests.support import SAMPLES, shared

RUNS = int(os.environ.get("GEOGIS_FUZZ_RUNS", "6"))
JUNK = ["", "--", "nan", "inf", "1e999", "-1", "0", "9" * 30, "x", "é", "#", "/", ":", "99:99:99"]
JUNK += ["\t", "\n", ",", ";", '"', "0000/00/00", "1e-320", "²", "[", "4e9"]


def damaged(text, generator):
    pieces = re.split(r"([\s,;:]+)", text)
    for _ in range(generator.choice([1, 1, 2, 5, 20])):
        at, action = generator.randrange(len(pieces)), generator.random()
        if action < 0.6:
            pieces[at] = generator.choice(JUNK)
        elif action < 0.8:
            pieces[at] = generator.choice(pieces)
        else:
            del pieces[at + 1 : at + generator.choice([3, 40, 4000])]
    return "".join(pieces)


def adjusted(path, **options):
    return geogis.adjust_network(geogis.read_readings(path, **options), datum="free")


BOOK, TABLE = SAMPLES / "contractor/field_book.csv", SAMPLES / "contractor/dial_table.csv"
READERS = {
    "gravtools/hermannskogel/055744.TXT": adjusted,
    "pygmi/GravityCG5.txt": adjusted,
    "gsadjust/cg6/CG-6_TestData.dat": adjusted,
    "gsadjust/synthetic/Test4.txt": adjusted,
    "gsadjust/a10/rg26_2017-12-01.project.txt": geogis.read_fixed,
    "qaztrf_calibration/absolute_at_21cm.csv": geogis.read_fixed,
    "gsolve/temaari/TeMaari_olmpp_mGal.dat": geogis.read_loading,
    "qaztrf_ties/calibration_factors/22090450.txt": geogis.read_calibration,
    "book": lambda path: adjusted(path, utc_offset=-3, date_order="dmy", table=TABLE),
    "table": lambda path: geogis.read_readings(BOOK, utc_offset=-3, table=path),
}


@pytest.mark.parametrize("name", READERS)
def test_damaged_files(name, saved):
    source = {"book": BOOK, "table": TABLE}.get(name) or shared(f"field/{name}")
    text = source.read_text(encoding="utf-8" if name == "book" else "latin-1")[:4500]
    for seed in range(RUNS):
        path = saved(damaged(text, random.Random(seed)), f"{seed}.txt")
        with warnings.catch_warnings(action="error"), suppress(geogis.GeogisError):
            warnings.simplefilter("ignore", geogis.GeogisWarning)
            assert READERS[name](path) is not None
