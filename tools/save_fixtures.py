"""Save workspaces and pickles, with their results, as fixtures that every later release must open.

Run it once for each new version of a subject's format. It never overwrites a folder, since a fixture stands for
what users have already stored.
"""

import argparse
import ctypes
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import astropy.units as u
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

FIXTURES = Path(__file__).parents[1] / "tests" / "formats" / "fixtures"
AKIMA_NCP = 5

Arrays = dict[str, Any]
# The arrays to save, and the interpolators to pickle. Each is evaluated at the array "queries", unless there are
# arrays named "<its label>_axis0" and so on. Any covariates there are "<its label>_covariates".
Subject = tuple[Arrays, dict[str, sf.Interpolator]]


def blends() -> Subject:
    """The Shepard, triangle and spline blends in 2-D and 3-D."""
    rng = np.random.default_rng(1979)
    points, queries = rng.random((60, 3)), rng.uniform(-0.3, 1.3, (40, 3))
    values = np.sin(points @ [3, 2, 1])
    arrays = {"points": points, "values": values, "queries": queries}
    for fit, evaluate, dims in (
        (legacy.e01sgf, legacy.e01shf, 2),
        (legacy.e01tgf, legacy.e01thf, 3),
        (legacy.fntgen, legacy.fntval, 2),
    ):
        iq, rq, _ = fit(*points.T[:dims], values)
        *results, _ = evaluate(*points.T[:dims], values, iq, rq, *queries.T[:dims], ifail=1)
        arrays |= {f"{fit.__name__}_iq": iq, f"{fit.__name__}_rq": rq, f"{fit.__name__}_results": results}
    nodes = (*points.T[:2], values)
    rnw, _, fnodes, _, _ = legacy.e01sef(*nodes)
    results, _ = legacy.e01sff(*nodes, rnw, fnodes, *queries.T[:2], ifail=1)
    arrays |= {"e01sef_rnw": rnw, "e01sef_fnodes": fnodes, "e01sef_results": results}
    for name, dtype in (("lotps", np.float32), ("dlotps", np.float64)):
        iwk, wk = np.zeros(999, np.int32), np.zeros(999, dtype)
        results, niwku, nwku, _ = legacy.lotps(1, 10, *nodes, *queries.T[:2], iwk, wk)
        arrays |= {f"{name}_iwk": iwk[:niwku], f"{name}_wk": wk[:nwku], f"{name}_results": results}

    plane = points[:, :2]
    gappy = np.stack([values, np.where(values > 0.9, np.nan, 1j * values)], axis=1)
    repeated = np.r_[:60, 5]
    return arrays, {
        "method1": sf.FrankeNielsonShepard(plane, values, fill_value=-1),
        "method2": sf.FrankeNielsonTriangle(plane, values, extrapolate=True),
        "lotps": sf.LocalThinPlate(plane, gappy, nan_policy="omit"),
        "renka2": sf.RenkaShepard(plane[repeated], values[repeated], rescale=True),
        "renka3": sf.RenkaShepard(points, values, extrapolate=True),
        "mclain2": sf.McLainTriangle(plane, values, power=2),
        "mclain3": sf.McLainTriangle(points, values, extrapolate=True),
        "lagrange": sf.LagrangeTriangle(plane, values, degree=3, nodes="nearest"),
    }


def elements() -> Subject:
    """E01SAF, Akima's routines, and their classes."""
    rng = np.random.default_rng(1978)
    # The last three nodes make a flat triangle on the hull, which Akima's routines peel off.
    points = np.vstack([rng.random((45, 2)), [[0, -0.1], [0.5, -0.1 + 1e-9], [1, -0.1]]])
    arrays = element_workspaces(points, rng)
    values = arrays["values"]
    fields = np.stack([values, values**2], axis=1)
    triangles = sf.RenkaClineTriangle(points, values).triangles[5:]
    return arrays, {
        "renka_cline": sf.RenkaClineTriangle(points, fields, rescale=True),
        "renka_cline_given": sf.RenkaClineTriangle(points, values, triangles=triangles, extrapolate=True),
        "akima_ncar": sf.AkimaTriangle(points, values, extrapolate=True),
        "akima_acm": sf.AkimaTriangle(points, fields, edition="acm", ncp=AKIMA_NCP),
    }


def lattices() -> Subject:
    """The same routines where ties decide the triangles and the neighbours. A workspace keeps the ones it was given."""
    rng = np.random.default_rng(1984)
    return element_workspaces(rng.permutation(np.indices((6, 7)).reshape(2, -1).T / 6), rng), {}


def element_workspaces(points: np.ndarray, rng: np.random.Generator) -> Arrays:
    values, queries = np.sin(points @ [3, 2]), rng.uniform(-0.3, 1.3, (40, 2))
    triang, grads, _ = legacy.e01saf(*points.T, values)
    results, _ = legacy.e01sbf(*points.T, values, triang, grads, *queries.T, ifail=1)
    arrays = {"points": points, "values": values, "queries": queries}
    arrays |= {"e01saf_triang": triang, "e01saf_grads": grads, "e01saf_results": results}
    for edition in ("acm", "ncar"):
        iwk = np.zeros((27 + AKIMA_NCP) * len(points) + len(queries), np.int32)
        arrays |= {f"{edition}_results": idbvip(edition, 1, points, values, queries, iwk), f"{edition}_iwk": iwk}
    return arrays


def idbvip(
    edition: str, md: int, points: np.ndarray, values: np.ndarray, queries: np.ndarray, iwk: np.ndarray
) -> np.ndarray:
    """The routine has no Python face, so link it into a shared library."""
    config = [sys.executable, "-m", "scatterfit_legacy", "config", "--with", f"akima-{edition}-double", "--libs"]
    flags = subprocess.run(config, stdout=subprocess.PIPE, text=True, check=True).stdout.split()
    results = np.full(len(queries), np.nan)
    counts = [md, AKIMA_NCP, len(points)] if edition == "acm" else [md, len(points)]
    arguments = [*np.array(counts, np.int32)[:, None], *points.T.copy(), values, np.array([len(queries)], np.int32)]
    arguments += [*queries.T.copy(), results, iwk, np.zeros(8 * len(points))]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["gfortran", "-shared", "-Wl,-u,idbvip_", *flags, "-o", f"{folder}/akima.so"], check=True)
        ctypes.CDLL(f"{folder}/akima.so").idbvip_(*(ctypes.c_void_p(array.ctypes.data) for array in arguments))
    return results


def renka() -> Subject:
    """Renka's own routines, NAG's in any dimension, and pickles with gaps, times and labels."""
    rng = np.random.default_rng(1988)
    points = rng.random((200, 5))  # enough for a tree of several levels in LNEXT
    values, queries = np.sin(points @ [3, 2, 0.3, 0.2, 0.1]), rng.uniform(-0.3, 1.3, (40, 5))
    arrays = {"points": points, "values": values, "queries": queries}
    for name, evaluator, dims in (("qshep2", "qs2grd", 2), ("qshep3", "qs3grd", 3), ("cshep2", "cs2hes", 2)):
        nodes = *points.T[:dims], values
        fit, _ = getattr(legacy, name)(*nodes, 17, 19, 2)
        arrays |= {f"{name}_{field}": array for field, array in fit._asdict().items()}
        arrays[f"{name}_results"] = getattr(legacy, evaluator)(*queries.T[:dims], *nodes, fit)[:-1]
    for name, evaluator, dims in (("e01tkf", "e01tlf", 4), ("e01zmf", "e01znf", 5)):
        iq, rq, _ = getattr(legacy, name)(points.T[:dims], values)
        results = getattr(legacy, evaluator)(points.T[:dims], values, iq, rq, queries.T[:dims], ifail=1)[:-1]
        arrays |= {f"{name}_iq": iq, f"{name}_rq": rq, f"{name}_results": np.vstack(results)}

    fields = np.stack([values, values**2], axis=1)
    gappy = np.where(np.arange(fields.size).reshape(fields.shape) == 7, np.nan, fields)
    hours = np.datetime64("2024-03-01T00") + (2400 * points[:40, 0]).astype(int)
    minutes = np.datetime64("2024-03-01T00:00") + (144_000 * queries[:, 0]).astype(int)
    stations = {"station": [f"s{row}" for row in range(40)]}
    time, depth = (xr.DataArray(axis, stations) for axis in (hours.astype("datetime64[s]"), points[:40, 1]))
    readings = xr.DataArray(fields[:40], stations | {"sensor": ["a", "b"]})
    return arrays | {"labelled_axis0": minutes, "labelled_axis1": queries[:, 1]}, {
        "cubic": sf.RenkaCubicShepard(points[:40, :2], fields[:40], nc=15, nw=20),
        "renka4": sf.RenkaShepard(points[:50, :4], values[:50]),
        "adaptive": sf.AdaptiveSpline(points[:, :2], gappy, max_distance=0.15, nan_policy="omit"),
        "labelled": sf.RenkaShepard((time, depth), readings),
    }


def sheppack() -> Subject:
    """QSHEPM's arrays, with enough nodes for a tree in the last column of A."""
    rng = np.random.default_rng(2010)
    points, queries = rng.random((200, 3)), rng.uniform(-0.3, 1.3, (40, 3))
    values = np.sin(points @ [3, 2, 1])
    fit, _ = legacy.qshepm(points.T, values, 17, 32, 2)
    arrays = {"points": points, "values": values, "queries": queries}
    arrays |= {f"qshepm_{field}": array for field, array in fit._asdict().items()}
    return arrays | {"qshepm_results": legacy.qsmval(queries.T, points.T, values, fit)}, {}


def limits() -> Subject:
    """Bounds, domains, and units that their names do not define."""
    rng = np.random.default_rng(2026)
    points, queries = rng.random((60, 2)), rng.uniform(-0.1, 1.1, (60, 2))
    rain = np.maximum(np.sin(points @ [5, 3]), 0)
    gappy = np.stack([rain, np.where(points[:, 0] < 0.3, np.nan, rain)], axis=1)
    pace = u.def_unit("pace", 0.762 * u.m)
    return {"points": points, "values": rain, "queries": queries}, {
        "bounds": sf.RenkaShepard(points, rain * u.mm, bounds=(0, 0.1 * u.cm), fill_value=-1),
        "hull": sf.LocalThinPlate(points, gappy, nan_policy="omit", domain="hull", bounds=(0, None)),
        "max_distance": sf.AkimaTriangle(points, rain, extrapolate=True, max_distance=0.08),
        "paces": sf.RenkaShepard(points * pace, rain),
    }


def adaptive() -> Subject:
    """The adaptive spline's frames, coarser surfaces in gaps, weights, grain and sphere."""
    rng = np.random.default_rng(1977)
    points, queries = rng.random((150, 2)), rng.uniform(-0.1, 1.1, (40, 2))
    values = np.sin(points @ [5, 3]) + np.tanh(20 * (points[:, 0] - points[:, 1]))
    noisy = values + rng.normal(0, 0.05, 150)
    islands = np.vstack([0.08 * rng.random((200, 2)), 1 - 0.08 * rng.random((200, 2))])

    def section(places: np.ndarray) -> np.ndarray:
        return np.column_stack([1e5 * places[:, 0], 1e4 ** places[:, 1]])

    def globe(places: np.ndarray) -> np.ndarray:
        return places * [360, 140] - [0, 70]

    arrays = {"points": points, "values": values, "queries": queries}
    for label, places in (("warped", section(queries)), ("globe", globe(queries))):
        arrays |= {f"{label}_axis{axis}": places[:, axis] for axis in range(2)}
    warped = sf.AdaptiveSpline(section(points), values)
    arrays["warped_frame"] = np.frombuffer(pickle.dumps(warped.frame, protocol=4), np.uint8)
    return arrays, {
        "warped": warped,
        "gaps": sf.AdaptiveSpline(islands, np.sin(islands @ [50, 30]), power=2, rescale=False),
        "weights": sf.AdaptiveSpline(points, noisy, weights=rng.uniform(0, 4, 150).round(), smoothing="auto"),
        "grain": sf.AdaptiveSpline(points, values, power=2, anisotropy="local"),
        "globe": sf.AdaptiveSpline(globe(points), values, geographic=True, max_distance=20),
    }


def blocks() -> Subject:
    """The adaptive spline through the means of blocks, as chosen and as given."""
    rng = np.random.default_rng(1990)
    points, queries = rng.random((800, 2)), rng.uniform(-0.1, 1.1, (40, 2))
    values = np.sin(points @ [3, 2]) + rng.normal(0, 0.3, 800)
    return {"points": points, "values": values, "queries": queries}, {
        "chosen": sf.AdaptiveSpline(points, values, smoothing="auto"),
        "given": sf.AdaptiveSpline(points[:200], values[:200], power=2, smoothing=sf.Smoothing(0.1, block=0.2)),
    }


def stations() -> Subject:
    """Covariates, outliers, polygons, reference systems and the hull on the sphere."""
    rng = np.random.default_rng(1997)
    points, queries = rng.random((80, 2)), rng.uniform(-0.1, 1.1, (60, 2))
    height = rng.uniform(0, 2000, 80)
    values = np.sin(points @ [3, 2]) - 0.006 * height
    fields = pd.DataFrame({"day": values, "night": values - 5 + 40 * (np.arange(80) == 11)})
    sites = gpd.GeoSeries.from_xy(*points.T, crs=4326)
    ring = gpd.GeoSeries([shapely.box(0.1, 0.1, 0.9, 0.9) - shapely.box(0.4, 0.4, 0.7, 0.7)], crs=4326).to_crs(3857)
    arrays = {"points": points, "values": values, "queries": queries, "lapse_covariates": rng.uniform(0, 2000, 60)}
    return arrays, {
        "lapse": sf.AdaptiveSpline(points, fields, covariates={"height": height * u.m}, outliers="drop"),
        "ring": sf.RenkaShepard(sites, values + 0.006 * height, domain=ring),
        "hull": sf.AdaptiveSpline(points, values + 0.006 * height, geographic=True, domain="hull"),
    }


SUBJECTS = {
    subject.__name__: subject
    for subject in (blends, elements, lattices, renka, sheppack, limits, adaptive, blocks, stations)
}


def coordinates(arrays: Arrays, label: str, dims: int) -> list[np.ndarray]:
    """Where the interpolator of this label is evaluated."""
    if f"{label}_axis0" in arrays:
        return [arrays[f"{label}_axis{axis}"] for axis in range(dims)]
    return list(arrays["queries"].T[:dims])


def refuse_to_overwrite(folder: Path) -> None:
    if folder.exists():
        sys.exit(f"{folder} exists, and a fixture is never written again. A changed format needs a new version.")


def save_regridders(folder: Path) -> None:
    """They are no interpolators, so their pickles have another suffix."""
    refuse_to_overwrite(folder)
    rng = np.random.default_rng(2020)
    points = xr.DataArray(rng.random((60, 2)), {"cell": np.arange(60)}, ("cell", "axis"))
    values = np.where(np.arange(60) == [[-1], [7]], np.nan, rng.random((2, 60)))
    like = sf.RenkaShepard(points, points[:, 0]).to_map(0.125, crs=4326)
    regridders = {
        "linear": sf.Regridder(points, like, skipna=True, fill_value=-1),
        "adaptive": sf.Regridder(points, like, "adaptive", power=2, rescale=True),
    }
    folder.mkdir(parents=True)
    for label, r in regridders.items():
        (folder / f"{label}.pkl").write_bytes(pickle.dumps(r, protocol=4))
    results = {label: r(values, axis=1) for label, r in regridders.items()}
    np.savez_compressed(folder / "arrays.npz", values=values, **results)


def save(subject: str, folder: Path) -> None:
    refuse_to_overwrite(folder)
    arrays, interpolators = SUBJECTS[subject]()
    for label, f in interpolators.items():
        xi, known = coordinates(arrays, label, f.ndim), arrays.get(f"{label}_covariates")
        arrays |= {f"{label}_values": f(*xi, covariates=known), f"{label}_gradient": f.gradient(*xi, covariates=known)}
    folder.mkdir(parents=True)
    for label, f in interpolators.items():
        (folder / f"{label}.pickle").write_bytes(pickle.dumps(f, protocol=4))
    np.savez_compressed(folder / "arrays.npz", **arrays)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subject", choices=[*SUBJECTS, "regridder"])
    parser.add_argument("version", help="of the newest format among the subject's fixtures, such as 1.2")
    given = parser.parse_args()
    folder = FIXTURES / f"{given.subject}-{given.version}"
    if given.subject == "regridder":
        save_regridders(folder)
    else:
        save(given.subject, folder)
