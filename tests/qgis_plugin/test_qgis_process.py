"""`geogis qgis-plugin --install` in an empty home, then the real qgis_process."""

import json
import shutil
import subprocess

import numpy as np

import geogis
from geogis.tools.framework.declare import all_tools
from tests.qgis_plugin.harness import make_engine, qgis_environment
from tests.support import SAMPLES, program


def test_installed_plugin_lists_its_tools_and_runs_with_the_recorded_engine(tmp_path):
    home = tmp_path / "José Pérez"
    python = make_engine(home / "engine")
    install = [python, "-m", "geogis", "qgis-plugin", "--install"]
    subprocess.run(install, env={"HOME": str(home)}, check=True)
    # The working directory holds a folder that could hide the engine, and an input like an option.
    (home / "geogis").mkdir()
    (home / "geogis" / "__init__.py").write_text("raise SystemExit('the wrong geogis')")
    raster = shutil.copy(SAMPLES / "curaco" / "bouguer.tif", home / "-anomalía 1.tif")

    def qgis_process(*words):
        variables = qgis_environment(home) | {"QT_QPA_PLATFORM": "offscreen"}
        start = [shutil.which("qgis_process.bin") or program("qgis_process"), "--json"]
        done = subprocess.run([*start, *words], cwd=home, env=variables, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    listed = qgis_process("list")["providers"]["geogis"]["algorithms"]
    assert set(listed) == {f"geogis:{name.replace('-', '_')}" for name in all_tools()}
    values = [f"INPUT={raster.name}", "OPERATOR=elkins", "RADIUS=1000", "OUTPUT=segunda.tif"]
    qgis_process("run", "geogis:second_derivative", "--", *values)
    expected = geogis.second_derivative(geogis.read_raster(raster), radius=1000, operator="elkins")
    np.testing.assert_array_equal(geogis.read_raster(home / "segunda.tif").values, expected.values)
