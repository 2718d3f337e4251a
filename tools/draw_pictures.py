"""Draw the pictures in docs/images again: those that the map tutorial saves, and the README's from the gallery.

Usage: draw_pictures.py [FOLDER]
"""

import contextlib
import re
import runpy
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]


def draw_pictures(folder: Path) -> None:
    tutorial = (ROOT / "docs" / "tutorial-map.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        with matplotlib.rc_context():
            exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", tutorial)), {})
        runpy.run_path(str(ROOT / "examples" / "gallery" / "tracks.py"))["figure"].savefig("tracks.png")
        for picture in Path().glob("*.png"):
            # A palette makes the files much smaller.
            Image.open(picture).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
                folder / picture.name, optimize=True
            )


if __name__ == "__main__":
    matplotlib.use("agg")
    draw_pictures(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "docs" / "images")
