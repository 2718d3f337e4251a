"""Sphinx's settings, for `make docs`.

The source folder is the project's root, so that a link between Markdown pages works both there and on the site.
"""

import re
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).parents[2]
GALLERY_SCRIPTS, GALLERY_PAGES = ROOT / "examples" / "gallery", "docs/gallery"

NAVIGATION = {
    "Grid measured data": [
        "docs/grid",
        "docs/tutorial-map",
        "docs/stations",
        "docs/noise",
        "docs/sections",
        "docs/large-jobs",
        f"{GALLERY_PAGES}/index",
    ],
    "Understand the methods": ["docs/adaptive", "docs/choosing"],
    "Relink an old program": ["docs/tutorial-relink", "docs/scan-and-compare", "docs/legacy"],
    "Look up a routine": ["docs/legacy-*"],
    "Check the figures": ["docs/verification", "golden/README", "docs/performance"],
    "Reference": ["docs/python", "docs/reference/index", "docs/formats", "docs/upgrading"],
    "Work on the project": ["CONTRIBUTING", "docs/architecture"],
}

project = html_title = "scatterfit-legacy"
release = installed_version(project)
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "golden/README.md"]
exclude_patterns = [".*", "build", "dist"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]

myst_heading_anchors = 4
# Dashes only: what stands in quotation marks is mostly a string to copy.
smartquotes_action = "D"

default_role = "py:obj"
autodoc_default_options = {"member-order": "bysource"}
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = False
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": str(GALLERY_SCRIPTS),
    "gallery_dirs": GALLERY_PAGES,
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "run_stale_examples": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "capture_repr": (),
    "thumbnail_size": (600, 400),
}

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, pages in NAVIGATION.items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```\n"])


def replace_links_to_folders(app: Sphinx, page: str, source: list[str]) -> None:
    """The site has no page for a folder of the repository, except the gallery."""

    def replacement(link: re.Match[str]) -> str:
        target = ((ROOT / page).parent / link["target"]).resolve()
        if target == GALLERY_SCRIPTS.resolve():
            return f"[{link['text']}](/{GALLERY_PAGES}/index.rst)"
        return link["text"] if target.is_dir() else link[0]

    source[0] = re.sub(r"\[(?P<text>[^][]+)\]\((?P<target>[^)#:]+)\)", replacement, source[0])


def keep_sentences_plain(app: Sphinx, kind: str, name: str, subject: object, options: object, lines: list[str]) -> None:
    """An author's initial would start a lettered list, and a property's words before a colon would be its type."""
    lines[:] = [re.sub(r"^[A-Z]\. ", r"\\\g<0>", line) for line in lines]
    if kind == "property" and lines:
        lines[0] = f": {lines[0]}"


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("source-read", replace_links_to_folders)
    app.connect("autodoc-process-docstring", keep_sentences_plain, priority=0)
    app.connect("build-finished", add_front_page)
