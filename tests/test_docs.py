"""The Python examples of the manual and of the docstrings, and the manual's links. `make docs` checks the anchors."""

import doctest
import inspect
import re
import runpy

import matplotlib.pyplot as plt
import pytest
from support import CLASSES, ROOT, run_python

import scatterfit_legacy as sf
from scatterfit_legacy._base.common import CommonOptions

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "golden" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DOCUMENTED = [sf, sf.legacy, sf.golden, sf.griddata, *CLASSES]
COMMON = {*CommonOptions.__annotations__}


def examples(page):
    return re.findall(r"(?s)```python\n(.*?)```", page.read_text())


@pytest.fixture
def own_figures():
    plt.close("all")
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.mark.usefixtures("own_figures")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        exec(example, namespace)
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", example)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.usefixtures("own_figures")
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/gallery/*.py")), ids=lambda script: script.name)
def test_each_script_of_the_gallery_draws_a_figure(script):
    runpy.run_path(script)
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize("module", [sf, sf.legacy, sf.golden], ids=lambda module: module.__name__)
def test_the_reference_has_every_public_name(module):
    reference = "".join(page.read_text() for page in ROOT.glob("docs/reference/*.rst"))
    assert set(module.__all__) - set(re.findall(r"(?m)^\.\. auto\w+:: (?:\w+\.)*(\w+)", reference)) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("subject", DOCUMENTED, ids=lambda subject: subject.__name__)
def test_docstrings(subject):
    names = vars(sf.legacy) | vars(sf.golden) | vars(sf)
    test = doctest.DocTestParser().get_doctest(subject.__doc__, names, subject.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 0) == (0, True)


def test_the_demo_saves_its_pictures(tmp_path):
    run_python(f"""
        import runpy, sys
        sys.argv[1:] = ["{tmp_path}"]
        runpy.run_path("{ROOT}/examples/demo.py", run_name="__main__")
    """)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "height.nc",
        "map.png",
        "section.png",
        "standard_error.nc",
        "terrain.png",
        "waveform.png",
    ]


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_a_class_shows_its_source_its_arguments_and_its_references(cls):
    assert inspect.getsource(cls).startswith(f"class {cls.__name__}(")
    arguments = list(inspect.signature(cls).parameters)
    assert set(arguments) >= COMMON
    assert [name for name in arguments if name not in cls.__doc__] == []
    assert "References" in cls.__doc__


def test_the_traced_calls_name_procedures_that_stand_in_their_files():
    rows = re.findall(r"(?m)^\| `(\w+)` \| `(\S+\.(?:py|f90))` \|", (ROOT / "docs" / "architecture.md").read_text())
    assert len(rows) > 10
    for name, file in rows:
        source = ROOT / ("scatterfit_legacy" if file.endswith(".py") else "fortran") / file
        assert re.search(rf"(def|subroutine|function) {name}\(", source.read_text()), (name, file)
