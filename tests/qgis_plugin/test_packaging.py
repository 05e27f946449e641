"""The zip and the installation, without QGIS."""

import ast
import configparser
import json
import subprocess
import sys
import zipfile

import pytest

import geogis
from geogis.qgis.catalogue import _LABELS, catalogue, in_sight
from geogis.tools.framework.declare import all_tools


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "plugin.zip"
    geogis.build_qgis_plugin(path, author="Núñez\nname=other", homepage="https://example.org/a%20b")
    with zipfile.ZipFile(path) as opened:
        yield opened


@pytest.fixture
def profiles(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    return tmp_path / "profiles"


def test_zip_meets_the_rules_of_the_plugin_repository(archive):
    names = archive.namelist()
    assert {name.split("/")[0] for name in names} == {"geogis_qgis"}
    assert "geogis_qgis/LICENSE" in names
    assert not [n for n in names if "/." in n or n.endswith((".pyc", ".so", ".nbi", ".nbc"))]
    assert sum(entry.compress_size for entry in archive.infolist()) < 25e6


def test_zip_holds_the_plugin_once(archive):
    assert [name for name in archive.namelist() if name.endswith("/algorithm.py")] == [
        "geogis_qgis/algorithm.py"
    ]


def test_bandit_finds_nothing_above_low_in_the_zip(archive, tmp_path):
    """The plugin repository blocks on these."""
    archive.extractall(tmp_path)
    words = [sys.executable, "-m", "bandit", "-rq", "--ignore-nosec", "-f", "json", tmp_path]
    found = json.loads(subprocess.run(words, capture_output=True).stdout)
    assert found["metrics"]["_totals"]["loc"] > 10_000
    assert [issue for issue in found["results"] if issue["issue_severity"] != "LOW"] == []


def test_no_dialog_opens_with_more_than_ten_fields_and_none_hides_what_is_needed():
    for tool in catalogue()["tools"]:
        shown = [entry for entry in tool["parameters"] if not entry["folded"]]
        assert len(shown) + 1 <= 10, tool["name"]  # And "Replace existing outputs".
        assert all(entry in shown for entry in tool["parameters"] if entry["required"])
    shown = in_sight(all_tools()["adjust"])
    assert {"fixed", "stations", "crs", "table", "utc_offset"} <= shown
    assert {"crs", "height", "gravity", "density", "dem"} <= in_sight(all_tools()["map"])
    assert len({"xi", "eta"} & in_sight(all_tools()["datum-shifts"])) != 1


def test_every_choice_has_its_words_in_both_languages():
    """Add a new one to geogis/qgis/catalogue.py."""
    entries = [entry for tool in catalogue()["tools"] for entry in tool["parameters"]]
    assert {word for entry in entries for word in entry.get("choices", ())} - set(_LABELS) == set()


def test_metadata_holds_what_was_given_and_invents_nothing(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read("geogis_qgis/metadata.txt").decode())
    general = parser["general"]
    assert (general["name"], general["version"]) == ("geogis", geogis.__version__)
    assert general["author"] == "Núñez name=other"
    assert general["homepage"] == "https://example.org/a%20b"
    assert not {"email", "repository", "tracker"} & set(general)


def test_plugin_is_python_3_9_and_imports_only_qgis_and_the_standard_library(archive):
    imported = set()
    for name in archive.namelist():
        if name.endswith(".py") and name.count("/") == 1:
            for node in ast.walk(ast.parse(archive.read(name), name, feature_version=(3, 9))):
                if isinstance(node, ast.Import):
                    imported |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module)
    outside = {name.split(".")[0] for name in imported} - sys.stdlib_module_names
    assert outside == {"qgis", "processing"}


def test_no_two_parameters_share_a_name_in_processing():
    for tool in catalogue()["tools"]:
        keys = [entry["key"] for entry in tool["parameters"]] + ["OVERWRITE", "LOAD_RESULTS"]
        assert len(set(keys)) == len(all_tools()[tool["name"]].parameters) + 2
        assert "OUTPUT" in keys


def test_command_writes_the_zip_once(cli, tmp_path):
    assert "qgis-plugin" in cli("--help")
    cli("qgis-plugin", "--out", "a.zip")
    first = (tmp_path / "a.zip").read_bytes()
    assert "--overwrite" in cli("qgis-plugin", "--out", "a.zip", status=2)
    cli("qgis-plugin", "--out", "a.zip", "--overwrite")
    assert (tmp_path / "a.zip").read_bytes() == first


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "--install"),
        (["--out", "a.zip", "--profile", "field"], "--install"),
        (["--out", "plugin"], "must end in .zip"),
        (["--install", "--profile", "absent"], "no QGIS profile 'absent'"),
    ],
)
def test_command_refuses(cli, profiles, tmp_path, words, said):
    assert said in cli("qgis-plugin", *words, status=2)
    assert not list(tmp_path.iterdir())


def test_install_replaces_the_plugin_and_changes_one_line_of_the_settings(profiles):
    profile = profiles / "campaña"
    stale = profile / "python" / "plugins" / "geogis_qgis" / "gone.py"
    settings = profile / "QGIS" / "QGIS3.ini"
    for path in (stale, settings):
        path.parent.mkdir(parents=True)
    stale.touch()
    before = b"[%General]\r\na=@Variant(\\0\xe9)\r\n[PythonPlugins]\r\ngeogis_qgis=false\r\nb=1\r\n"
    settings.write_bytes(before)
    (profiles / "profiles.ini").write_text("[core]\ndefaultProfile=campa\\xf1\\x61\n")
    assert geogis.install_qgis_plugin() == stale.parent
    assert [path.name for path in stale.parents[1].iterdir()] == ["geogis_qgis"]
    assert not stale.exists()
    assert settings.read_bytes() == before.replace(b"false", b"true")
    record = json.loads((profile / "geogis" / "engine.json").read_text())
    assert record == {"format_version": 1, "python": sys.executable}


def test_profile_is_found_by_name_or_by_folder(profiles, tmp_path):
    for given, folder in (("field", profiles / "field"), (tmp_path / "other",) * 2):
        folder.mkdir(parents=True)
        assert geogis.install_qgis_plugin(profile=given).parents[2] == folder
