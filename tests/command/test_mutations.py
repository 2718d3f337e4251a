"""A few of the edits of tools/mutate_copies.py, which `make test-mutations` makes in full."""

import pytest
from mutate_copies import COPIES, is_right, runs, worst_row

RUNS = runs()
QUICK = [
    "qshep2 single: damping doubled",
    "lshep: Tukey's constant",
    "akima ncar double: unedited",
    "lotps single: unedited",
    "lotps single: least count in a rectangle 6",
]


@pytest.mark.parametrize("title", QUICK)
def test_an_edit_is_seen_and_a_plain_copy_passes(title):
    copy, edit = RUNS[title]
    row = worst_row(copy, edit)
    assert is_right(edit, row), row


def test_every_edit_still_finds_its_place():
    texts = {path.name: path.read_text(encoding="utf-8") for path in COPIES.iterdir()}
    assert [title for title, (copy, edit) in RUNS.items() if edit and edit.old not in texts[copy.file]] == []
