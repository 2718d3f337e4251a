"""Draw the pictures in docs/images again: those that the map tutorial saves, and the README's from the gallery.

Usage: draw_pictures.py [FOLDER]
"""

import contextlib
import runpy
import sys
import tempfile
from pathlib import Path

import matplotlib
from manual import ROOT, blocks
from PIL import Image


def draw_pictures(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        with matplotlib.rc_context():
            exec("\n".join(block.text for block in blocks("docs/tutorial-map.md", "python")), {})
        runpy.run_path(str(ROOT / "examples" / "gallery" / "tracks.py"))["figure"].savefig("tracks.png")
        for picture in Path().glob("*.png"):
            # A palette makes the files much smaller.
            Image.open(picture).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
                folder / picture.name, optimize=True
            )


if __name__ == "__main__":
    matplotlib.use("agg")
    draw_pictures(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "docs" / "images")
