"""How messages name options, and the warning for one that had no effect."""

import shlex
import shutil

import pytest

import geogis
from geogis.core.flags import respell
from geogis.tools.framework.declare import all_tools
from tests.support import CRS, SAMPLES, grid_of, point_mass, stations_at


def test_an_option_is_named_as_the_caller_knows_it(cli):
    stations = stations_at([0], [0], free_air=1.0, bouguer=1.0)
    with pytest.raises(geogis.InputError, match=r"^`regional_degree` cannot be 20"):
        geogis.make_maps(stations, regional_degree=20)
    # The file is never opened.
    said = cli("map", "absent.csv", "--regional-degree", 20, "--out", "maps", status=2)
    assert "--regional-degree cannot be 20" in said
    with pytest.raises(geogis.InputError, match=r"^`regional_degree` cannot be 20"):
        geogis.run("map", "absent.csv", regional_degree=20, out="maps")


def test_an_inner_function_names_the_outer_option(cli, saved):
    saved("station,easting,northing\nA,3390000,5740000", "old.csv")
    said = cli("fit-datum", "old.csv", "old.csv", "--source-crs", CRS, "--out", "fit", status=2)
    assert "Give it with --target-crs." in said
    grid = grid_of(point_mass, unit="m")
    grid.values[0, 0] = -3.4e38
    geogis.write_raster(grid, "dem.gxf")
    with pytest.raises(geogis.InputError, match="Give `nodata`"):
        geogis.open_dem("dem.gxf")
    said = cli("terrain", "old.csv", "--crs", CRS, "--dem", "dem.gxf", "--out", "t.csv", status=2)
    assert "Give --dem-nodata" in said


def test_commands_and_the_users_text_are_left_as_they_are():
    text = "The meter's --clock: run 'geogis heights --to ellipsoidal' on '--x', a--b or d/--y."
    assert respell(text, str.upper) == text.replace("--clock", "CLOCK")


IDLE = {
    "anomalies": "--ellipsoid WGS84 --layer a --z height --angles ddmmss --hemisphere SW "
    "--mixed-zones",
    "density": "--keep-suspects",
    "adjust": "--line-names --tide-included yes --admittance 0.1 --by-segment --date 2020-01-01",
    "readings": "--admittance 1",
    "design-network": "--layer a",
    "tide": "--x lon --encoding utf-8",
    "transform": "--spacing 5 --band 2 --epoch 2020 --resampling nearest",
    "convert": "--x a --layer b --style relief",
    "fit-datum": "--z X",
    "terrain": "--inner-density 2000",
    "root-depth": "--operation EPSG:1127",
    "reduce-to-pole": "--date 2020-01-01",
    "section-magnetics": "--crs EPSG:4326",
    "rotate": "--station name",
    "black": "--level-division 2 --utc-offset -3",
    "destinations": "--height northing",
    "grid": "--keep-suspects --encoding cp1252",
}


@pytest.mark.parametrize("name", IDLE)
def test_an_option_with_no_effect_is_named(name, cli, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    said = cli(name, *shlex.split(all_tools()[name].example), *IDLE[name].split())
    lines = [line for line in said.splitlines() if "had no effect" in line]
    named = {word for line in lines for word in line.split(" had")[0].replace(",", "").split()}
    assert named - {"Warning:"} == {word for word in IDLE[name].split() if word.startswith("--")}


def test_a_whole_group_of_options_is_named_in_the_report_too(cli, tmp_path):
    stations = SAMPLES / "sierra" / "stations.csv"
    cli("density", stations, "--crs", 5344, "--sea", "--tie-radius", 0, "--out", "found")
    page = (tmp_path / "found" / "report.html").read_text(encoding="utf-8")
    assert "--sea, --tie-radius had no effect: there is no --dem." in page


def test_an_option_that_serves_one_of_several_files_had_an_effect(saved):
    zoned = saved("station,time,reading\nA,2024-03-10T12:00Z,3000", "zoned.csv")
    local = saved("station,time,reading\nB,2024-03-10 10:00,3001", "local.csv")
    assert geogis.read_readings([zoned, local], utc_offset=-3)["time"][1].hour == 13
    with pytest.warns(geogis.GeogisWarning, match="`utc_offset` had no effect") as said:
        geogis.read_readings(zoned, utc_offset=-3)
    assert said[0].filename == __file__
