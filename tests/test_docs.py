"""The Python examples of the manual and of the docstrings, and the manual's links. `make docs` checks the anchors.

One test finds any block of code that nothing runs. Python, complete Fortran programs and lists of arguments are run
or checked on every page. Any other block needs a test that takes it with `manual.example`, or a line in .ci/run or
tools/test_packages.sh that takes it with tools/manual.py.
"""

import doctest
import inspect
import re
import runpy

import matplotlib.pyplot as plt
import pytest
from command.test_relink_tutorial import TUTORIAL
from drivers.test_manual import BLOCKS, PROGRAMS, SYNOPSES
from manual import PAGES, blocks, example
from support import CLASSES, ROOT, run_python

import scatterfit_legacy as sf
import scatterfit_legacy.sklearn

DOCUMENTED = [sf, sf.legacy, sf.golden, sf.sklearn, sf.griddata, sf.read_points, sf.Regridder, sf.tiled_map, *CLASSES]
COMMON = set(inspect.signature(sf.RenkaClineTriangle).parameters) - {"points", "values", "triangles"}

NOT_RUN_BY_CI = [
    ("docs/legacy.md", "FC=flang"),  # flang is a large download. Its test runs where it is installed
    ("docs/performance.md", "make bench"),  # the benchmarks take long, and need a quiet machine
]


def test_every_block_of_code_is_run():
    runners = [*ROOT.glob("tests/*/test_*.py"), ROOT / ".ci" / "run", ROOT / "tools" / "test_packages.sh"]
    call = r'''(?:example\("|manual\.py |as_printed )([\w/-]+\.md)(?:",)? "(.+?)"'''
    named = [pair for path in runners for pair in re.findall(call, path.read_text(encoding="utf-8"))]
    run = {example(page, words.replace(r"\n", "\n")) for page, words in [*named, *NOT_RUN_BY_CI]}
    run.update(TUTORIAL, SYNOPSES, *PROGRAMS.values())
    assert [block for block in BLOCKS if block.language != "python" and block not in run] == []


@pytest.fixture
def own_figures():
    plt.close("all")
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.mark.usefixtures("own_figures")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_examples_run_and_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page, "python"):
        exec(block.text, namespace)
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", block.text)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.usefixtures("own_figures")
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/gallery/*.py")), ids=lambda script: script.name)
def test_each_script_of_the_gallery_draws_a_figure(script):
    runpy.run_path(script)
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize("module", [sf, sf.legacy, sf.golden], ids=lambda module: module.__name__)
def test_the_reference_has_every_public_name(module):
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.rst"))
    assert set(module.__all__) - set(re.findall(r"(?m)^\.\. auto\w+:: (?:\w+\.)*(\w+)", reference)) == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", (ROOT / page).read_text(encoding="utf-8"))
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


@pytest.mark.parametrize("subject", DOCUMENTED, ids=lambda subject: subject.__name__)
def test_docstrings(subject):
    names = vars(sf.legacy) | vars(sf.golden) | vars(sf.sklearn) | vars(sf)
    test = doctest.DocTestParser().get_doctest(subject.__doc__, names, subject.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 0) == (0, True)


def test_the_demo_saves_its_pictures(tmp_path):
    run_python(f"""
        import runpy, sys
        sys.argv[1:] = [{str(tmp_path)!r}]
        runpy.run_path({str(ROOT / "examples" / "demo.py")!r}, run_name="__main__")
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
    rows = re.findall(
        r"(?m)^\| `(\w+)` \| `(\S+\.(?:py|f90))` \|", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    )
    assert len(rows) > 10
    for name, file in rows:
        source = ROOT / ("scatterfit_legacy" if file.endswith(".py") else "fortran") / file
        assert re.search(rf"(def|subroutine|function) {name}\(", source.read_text(encoding="utf-8")), (name, file)
