"""Every tool's declared example, and what holds for all declarations."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import geogis
from geogis.tools.framework.declare import GROUPS, all_tools
from tests.support import SAMPLES


@pytest.mark.real_pictures
@pytest.mark.parametrize("name", all_tools())
def test_example_runs_without_warnings_and_writes_its_output(name, cli, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    words = shlex.split(all_tools()[name].example)
    said = cli(name, *words)
    assert "Warning" not in said
    assert (tmp_path / words[words.index("--out") + 1]).stat().st_size
    assert not list(tmp_path.rglob(".geogis-*"))


@pytest.mark.parametrize("name", all_tools())
def test_declaration_is_whole_in_both_languages(name, cli):
    tool = all_tools()[name]
    names = [p.name for p in tool.parameters]
    assert tool.group in GROUPS
    assert len(set(names)) == len(names)
    assert not {"overwrite", "quiet", "json", "language"} & set(names)
    assert all(all(p.kind.label) and all(p.kind.help) for p in tool.parameters)
    for language in ("en", "es"):
        shown = re.sub(r"\s", "", cli("--language", language, name, "--help"))
        assert re.sub(r"\s", "", getattr(tool.help, language)) in shown


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from geogis.cli import geogis; geogis(['--help'], standalone_mode=False);"
        "sys.exit(any(name in sys.modules for name in ('numpy', 'pandas', 'pyproj', 'rich')))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.parametrize("name", geogis.__all__)
def test_public_name_loads_and_is_documented(name):
    assert getattr(geogis, name).__doc__
