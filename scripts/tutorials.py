"""Follow the tutorials and the gallery word for word, and write their output and pictures.

    python scripts/tutorials.py [en] [es]

It runs the ``geogis`` that is first on the PATH, in an empty folder, so it can also try a fresh
install. A ``text`` block that directly follows an ``sh`` block gets what those commands print. The
screenshots of QGIS come from the plugin's tests instead, when GEOGIS_PICTURES names a folder.
"""

import base64
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.cluster.vq import kmeans2, vq

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = (
    "index",
    "tutorials/readings-to-map",
    "tutorials/calibration-line",
    "tutorials/old-coordinates",
    "tutorials/basin-depth",
    "gallery",
)
# A picture file, or a report and the position of the picture in it.
PICTURES = {
    "readings_network": ("network/report.html", 0),
    "readings_drift": ("network/report.html", 1),
    "readings_bouguer": ("maps/report.html", 0),
    "readings_residual": ("maps/report.html", 2),
    "calibration_drift": ("calibrated/report.html", 1),
    "calibration_residuals": ("calibrated/report.html", 2),
    "calibration_sketch": ("calibrated/sheets.html", 1),
    "datum_residuals": ("shifts/report.html", 0),
    "basin_anomaly": ("anomaly.png", None),
    "basin_depth": ("depth/report.html", 0),
    "basin_error": ("depth/report.html", 1),
    "basin_wells": ("depth/report.html", 3),
    "bouguer": ("curaco_maps/report.html", 0),
    "gallery_section": ("section/report.html", 0),
    "gallery_density": ("density/report.html", 0),
    "gallery_change": ("change/report.html", 2),
    "gallery_refraction": ("channel/report.html", 1),
}
LARGEST = 900, 760  # pixels
STEP = re.compile(r"^```sh\n([^`]*)```\n(\n```text\n([^`]*)```\n)?", re.MULTILINE)
_DETAIL = re.compile(r"Wrote |Se escribió |(El k|K)riging")


def shortened(output: str) -> str:
    """Without the details of kriging, and with only the last of the files written."""
    *lines, last = output.splitlines()
    kept = [line for line in lines if not _DETAIL.match(line)]
    return "\n".join([*kept, *["…"] * (kept != lines), last, ""])


def run(line: str) -> str:
    program, *words = shlex.split(line)
    if program == "cd":
        os.chdir(*words)
        return ""
    done = subprocess.run(
        [program, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"GEOGIS_LANGUAGE": "en", "PYTHONUTF8": "1"},
    )
    print(f"$ {line}\n{done.stdout}", flush=True)
    done.check_returncode()
    return shortened(done.stdout)


def follow(step: re.Match) -> str:
    output = "".join(map(run, step[1].splitlines()))
    return f"```sh\n{step[1]}```\n\n```text\n{output}```\n" if step[2] else step[0]


def with_palette(picture: Image.Image) -> Image.Image:
    """In 256 colours. Pillow's own choice bands the ramps, or turns small symbols grey."""
    pixels = np.asarray(picture).reshape(-1, 3)
    colours, where, counts = np.unique(pixels, axis=0, return_inverse=True, return_counts=True)
    sample = np.repeat(colours, np.sqrt(counts).astype(int), axis=0).astype(float)
    centres, _ = kmeans2(sample[:: 1 + len(sample) // 20_000], 255, minit="++", seed=0)
    palette = np.vstack([centres.round(), [255, 255, 255]])
    nearest = vq(colours.astype(float), palette)[0].astype(np.uint8)
    result = Image.frombytes("P", picture.size, nearest[where].tobytes())
    result.putpalette(palette.astype(np.uint8).tobytes())
    return result


def save_picture(source: str, position: int | None, target: Path) -> None:
    data = Path(source).read_bytes()
    if position is not None:
        data = base64.b64decode(re.findall(rb'image/png;base64,([^"]+)', data)[position])
    picture = Image.open(io.BytesIO(data)).convert("RGB")
    picture.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    with_palette(picture).save(target, optimize=True)


def main(language: str) -> None:
    suffix = {"en": "", "es": ".es"}[language]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            for name in PAGES:
                page = DOCS / f"{name}{suffix}.md"
                text = STEP.sub(follow, page.read_text(encoding="utf-8"))
                page.write_text(text, encoding="utf-8", newline="\n")
            for name, source in PICTURES.items():
                save_picture(*source, DOCS / "images" / f"{name}{suffix}.png")
        finally:
            os.chdir(DOCS)


if __name__ == "__main__":
    for language in sys.argv[1:] or ("en", "es"):
        main(language)
