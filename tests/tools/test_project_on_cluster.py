import json

from tests.cluster import dask_cluster
from tests.support import SAMPLES

PROJECT = """format_version = 1
[[step]]
tool = "cross-validate"
input = "stations.csv"
crs = "EPSG:22193"
value = "height"
scheduler = "{}"
out = "compared"
"""


def test_a_scheduler_is_named_before_any_work_and_is_in_no_output(cli, saved, tmp_path):
    lines = (SAMPLES / "curaco" / "stations.csv").read_text().splitlines(keepends=True)
    saved("".join(lines[::12]), "stations.csv")
    with dask_cluster(1) as client:
        address = client.scheduler.address
        said = cli("project", saved(PROJECT.format(address), "p.toml"), "--out", "r", "--json")
    first = json.loads(said.splitlines()[1])
    assert (first["event"], address in first["text"]) == ("warning", True)
    outputs = [path for path in (tmp_path / "r").rglob("*") if path.is_file()]
    assert len(outputs) > 2
    assert not [path for path in outputs if address.encode() in path.read_bytes()]
