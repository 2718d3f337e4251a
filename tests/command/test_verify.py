"""The command `verify`: what it counts, how it prints, and that it fails when any routine is slightly wrong."""

import inspect
import json
import time
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest
from support import run_python
from support.linking import command

import scatterfit_legacy as sf
from scatterfit_legacy import _verify as verify
from scatterfit_legacy import golden, legacy

CLASSES = [name for name in sf.__all__ if sf.Interpolator in getattr(getattr(sf, name), "__mro__", ())[1:]]
CALLS = [name for name in legacy.__all__ if name.islower()]
FITS = ["e01saf", "e01sef", "e01sgf", "e01tgf", "e01tkf", "e01tmf", "e01zmf", "fntgen", "qshep2", "qshep3", "cshep2"]
FITS += ["lshep", "qshepm"]
# How many arrays of reals each evaluator returns.
RESULTS = {"e01shf": 3, "e01thf": 4, "fntval": 3, "qs2grd": 3, "qs3grd": 4, "cs2grd": 3, "cs2hes": 6}
RESULTS |= dict.fromkeys(("e01tlf", "e01tnf", "e01znf"), 2)
METHODS = [(name, method) for name in CLASSES for method in ("__call__", "gradient")]
WRONG = 1.001


@cache
def survey():
    """One whole run: its report, and the groups that use each call and each method, the quickest first."""
    users, seconds, running = defaultdict(set), {}, []
    run = verify.checks.Group.run

    def timed(group):
        running.append(group)
        start, checks = time.process_time(), run(group)
        seconds[group] = time.process_time() - start
        return checks

    def watched(key, function):
        return lambda *arguments, **options: users[key].add(running[-1]) or function(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verify.checks.Group, "run", timed)
        for name in CALLS:
            patch.setattr(legacy, name, watched(name, getattr(legacy, name)))
        for name, method in METHODS:
            patch.setattr(getattr(sf, name), method, watched((name, method), getattr(getattr(sf, name), method)))
        status, printed = command("verify", "--json")
    assert status == 0
    return json.loads(printed), {key: sorted(groups, key=seconds.get) for key, groups in users.items()}


def is_caught(key, monkeypatch):
    """By a wrong number, and not by an exception."""
    for group in survey()[1][key]:
        monkeypatch.setattr(verify, "GROUPS", [group])
        status, printed = command("verify")
        assert "the remaining checks" not in printed
        if status:
            return status == 1 and "MISS" in printed
    return False


def spoilt(results):
    """The largest double, which marks a point outside, stays."""
    return results * np.where(np.abs(results, dtype=float) < 1e300, WRONG, 1)


def test_the_counts_and_known_differences_of_each_kind():
    report, _ = survey()
    assert report["passed"]
    counts = Counter(check["kind"] for check in report["checks"])
    assert counts == {"published": 243, "statistical": 20, "original": 410, "own": 117}
    assert [(check["kind"], check["figure"]) for check in report["checks"] if check["status"] != "ok"] == [
        ("published", "II.2 max error"),
        ("published", "NPPR 6, 500 points: lines"),
        ("own", "NPPR 6, 500 points: NWKU - NIWKU"),
    ]
    assert {check["figure"][:4] for check in report["checks"] if "constant" in check["note"]} == {"I.2 ", "II.2"}
    sources = Counter(check["source"] for check in report["checks"])
    assert sources[golden.SOURCES["cshep2_errors"]] == 30
    assert sum(sources[golden.SOURCES[f"e01{name}f_results"]] for name in ("tk", "tm", "zm", "zn")) == 30


def test_the_keys_of_the_json():
    report, _ = survey()
    assert list(report) == ["passed", "checks"]
    assert {" ".join(check) for check in report["checks"]} == {
        "source figure published computed difference tolerance passed status note kind"
    }


def test_only_all_prints_the_rows_that_hold(monkeypatch):
    monkeypatch.setattr(verify, "GROUPS", verify.GROUPS[:1])
    (_, short), (status, full) = command("verify"), command("verify", "--all")
    assert (status, short.count("  ok"), full.count("  ok")) == (0, 0, 17)
    for printed in (short, full):
        assert "17 of 18 hold, 1 known difference" in printed
        assert "II.2 max error" in printed
        assert printed.endswith("18 checks: 0 missed\n")


@pytest.mark.parametrize("name", FITS)
def test_a_wrong_fit_is_caught(name, monkeypatch):
    survey()
    fit = getattr(legacy, name)
    place = list(inspect.signature(fit).parameters).index("f")

    def wrong(*arguments, **options):
        return fit(*arguments[:place], WRONG * arguments[place], *arguments[place + 1 :], **options)

    monkeypatch.setattr(legacy, name, wrong)
    assert is_caught(name, monkeypatch)


@pytest.mark.parametrize(
    ("name", "place"), [(name, place) for name in CALLS if name not in FITS for place in range(RESULTS.get(name, 1))]
)
def test_each_wrong_result_of_an_evaluator_is_caught(name, place, monkeypatch):
    survey()
    evaluate = getattr(legacy, name)

    def wrong(*arguments, **options):
        results = evaluate(*arguments, **options)
        if not isinstance(results, tuple):
            return spoilt(results)
        return *results[:place], spoilt(results[place]), *results[place + 1 :]

    monkeypatch.setattr(legacy, name, wrong)
    assert is_caught(name, monkeypatch)


@pytest.mark.parametrize("output", ["values", "triangles", "neighbours"])
def test_each_wrong_output_of_idbvip_is_caught(output, monkeypatch):
    right = verify.originals.run_idbvip

    def wrong(*arguments):
        run = right(*arguments)
        return run._replace(**{output: WRONG * getattr(run, output)})

    monkeypatch.setattr(verify.originals, "run_idbvip", wrong)
    monkeypatch.setattr(verify, "GROUPS", [group for group in verify.GROUPS if "lattices" in group.source])
    status, printed = command("verify")
    assert (status, "the remaining checks" in printed) == (1, False)


@pytest.mark.parametrize(("name", "method"), METHODS)
def test_a_wrong_class_is_caught(name, method, monkeypatch):
    survey()
    right = getattr(getattr(sf, name), method)
    monkeypatch.setattr(getattr(sf, name), method, lambda *arguments: WRONG * right(*arguments))
    assert is_caught((name, method), monkeypatch)


def test_the_whole_command_names_a_wrong_figure_and_a_missing_routine(monkeypatch):
    read = golden._read
    monkeypatch.setattr(golden, "_read", lambda *path: read(*path).replace("0.1,0.2630", "0.1,0.2632"))
    monkeypatch.delattr(legacy, "qs3val")
    status, printed = command("verify")
    misses = [line for line in printed.splitlines() if "MISS" in line]
    assert (status, len(misses)) == (1, 2)
    assert "value at (0.1, 0.1, 0.1)" in misses[0]
    assert "qs3val" in misses[1]


def test_verify_needs_nothing_but_numpy():
    run_python("""
        import sys
        sys.modules.update(dict.fromkeys(["scipy", "matplotlib", "xarray", "pandas", "dask", "tqdm"]))
        from scatterfit_legacy import _cli as cli
        sys.exit(cli.main(["verify"]))
    """)
