"""Astropy's times and unusual units; and options that are lengths, given as durations or quantities."""

import datetime
import pickle

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from support import close, inner_points, sample

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error")

Quantity = pint.UnitRegistry().Quantity
POINTS, QUERIES = sample(2)[0], inner_points(2)
PLANE = POINTS @ [1, 2]
START = np.datetime64("2016-12-30T00:00:00", "ns")  # the next day has a leap second
ELAPSED = (POINTS[:, 0] * 300_000).astype("m8[s]")


@pytest.fixture(autouse=True)
def offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def test_astropy_times_work_as_datetime64_does():
    times, wanted = START + ELAPSED, START + (QUERIES[:, 0] * 300_000).astype("m8[s]")
    plain, f = (sf.RenkaShepard((axis, POINTS[:, 1]), PLANE) for axis in (times, Time(times)))
    expected = plain(wanted, 0.4)
    for g in (plain, f, pickle.loads(pickle.dumps(f))):
        for queries in (wanted, Time(wanted), Time(wanted).tt, list(Time(wanted))):
            close(g(queries, 0.4), expected)
    close(f.gradient(Time(wanted[0]), 0.4), plain.gradient(wanted[0], 0.4), 0)
    assert (f.to_xarray(Time(wanted), [0.4]).x == wanted).all()
    masked = Time(wanted)
    masked[1] = np.ma.masked
    close(f(masked, 0.4), np.where(np.arange(60) == 1, np.nan, expected))
    assert f(masked[:0], 0.4).shape == (0,)


def test_astropy_durations_and_times_beyond_the_span_of_nanoseconds():
    close(sf.griddata(TimeDelta([0, 2] * u.day), [0, 48], np.array([12], "m8[h]"), "linear"), [12])
    days = Time([2_000_000.5, 2_000_010.5], format="jd", scale="local")
    close(sf.griddata(days, [0, 10], days[:1] + 3 * u.day, "linear"), [3])
    with pytest.raises(TypeError, match="not a SkyCoord"):
        sf.RenkaShepard(SkyCoord(*POINTS.T, unit="deg"), PLANE)


@pytest.mark.parametrize(
    ("unit", "stored_as"),
    [
        (u.imperial.mi / u.h, "1.1"),
        (u.def_unit("pace", 0.762 * u.m / u.s), "1.2"),
        (u.def_unit("km", 3 * u.m / u.s), "1.2"),  # not what its name usually means
        (u.Unit(1.23456789 * u.m / u.s), "1.2"),  # its name has six digits
    ],
    ids=str,
)
def test_queries_are_converted_to_any_astropy_unit(unit, stored_as):
    f = sf.RenkaShepard(POINTS * unit, PLANE)
    assert f.__getstate__()["format"] == stored_as
    for g in (f, pickle.loads(pickle.dumps(f))):
        for queries in (QUERIES * unit, (QUERIES * unit).to("m/s")):
            close(g(queries), QUERIES @ [1, 2])
        with pytest.raises(ValueError, match="cannot convert the queries from 'kg'"):
            g(QUERIES * u.kg)


HALF_A_DAY = [
    np.timedelta64(12, "h"),
    np.timedelta64(12 * 3600 * 10**9, "ns"),
    datetime.timedelta(hours=12),
    pd.Timedelta("12h"),
    TimeDelta(0.5 * u.day),
    12 * u.h,
    Quantity(720, "min"),
]


@pytest.mark.parametrize("reach", HALF_A_DAY, ids=repr)
@pytest.mark.parametrize("method", ["adaptive", "linear", "nearest"])
def test_max_distance_may_be_a_duration(method, reach):
    days = np.array([0, 5, 10], "M8[D]")
    results = sf.griddata(days, [1, 1, 1], days[1] + np.array([11, 13], "m8[h]"), method, max_distance=reach)
    close(results, [1, np.nan])


def test_a_duration_is_never_read_as_a_bare_count():
    days, twelve = np.array([0, 5, 10], "M8[D]"), np.timedelta64(12, "ns")
    f = sf.AdaptiveSpline(days, [1, 1, 1], max_distance=twelve)
    close(f(days[1] + np.array([0, 1], "m8[s]")), [1, np.nan])
    close(sf.AdaptiveSpline([0, 5] * u.min, [1, 1], max_distance=np.timedelta64(30, "s"))([0.4, 0.6]), [1, np.nan])
    for option in ("nq", "nw"):
        with pytest.raises(TypeError, match="must be an integer"):
            sf.RenkaShepard(POINTS, PLANE, **{option: twelve})
    with pytest.raises(TypeError, match="must be a number"):
        sf.McLainTriangle(POINTS, PLANE, alpha=twelve)


@pytest.mark.parametrize("quantity", [Quantity, u.Quantity], ids=["pint", "astropy"])
def test_radii_and_grid_lines_are_converted(quantity):
    points = quantity(POINTS, "km")
    close(sf.FrankeNielsonShepard(points, PLANE, rw=quantity(200, "m")).rw, 0.2)
    close(sf.FrankeNielsonTriangle(points, PLANE, rq=quantity(300, "m")).rq, 0.3)
    lines = sf.LocalThinPlate(points, PLANE, grid_lines=(quantity([0, 400, 1000], "m"), [0, 0.5, 1])).grid_lines
    close(lines, [[0, 0.4, 1], [0, 0.5, 1]])
    f = sf.AdaptiveSpline([[0, 0]], [1], geographic=True, max_distance=quantity(0.1, "rad"))
    close(f([5.7, 5.8], 0), [1, np.nan])


@pytest.mark.parametrize("cls", [sf.AdaptiveSpline, sf.RenkaShepard])
@pytest.mark.parametrize(
    ("points", "options", "cause"),
    [
        ((START + ELAPSED, POINTS[:, 1]), {"max_distance": np.timedelta64(1, "h")}, "no one unit"),
        ((POINTS[:, 0] * u.km, POINTS[:, 1] * u.K), {"max_distance": 1 * u.km}, "no one unit"),
        (POINTS, {"max_distance": np.timedelta64(12, "ns")}, "nodes are plain numbers"),
        (POINTS * u.km, {"max_distance": 1 * u.km, "rescale": True}, "share of the extents"),
        (POINTS * u.km, {"max_distance": 1 * u.s}, "cannot convert max_distance"),
        (POINTS * u.km, {"max_distance": np.timedelta64(1, "s")}, "cannot convert max_distance"),
        (POINTS * u.s, {"max_distance": np.timedelta64(1, "M")}, "fixed length"),
    ],
)
def test_a_length_that_cannot_be_converted_is_refused_with_the_cause(cls, points, options, cause):
    with pytest.raises(ValueError, match=cause):
        cls(points, PLANE, **options)
