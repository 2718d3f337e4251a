"""Save a workspace of each routine and a pickle of each class, with their results, in a new folder.

Run it once for each new format version: save_fixtures.py tests/fixtures/VERSION
Old folders are never rewritten, because every later release must open them.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

RNG = np.random.default_rng(1979)
POINTS = RNG.random((60, 3))
VALUES = np.sin(POINTS @ [3, 2, 1])
QUERIES = RNG.uniform(-0.3, 1.3, (40, 3))


def workspaces() -> dict[str, np.ndarray]:
    saved = {"points": POINTS, "values": VALUES, "queries": QUERIES}
    for fit, evaluate, dims in (
        (legacy.e01sgf, legacy.e01shf, 2),
        (legacy.e01tgf, legacy.e01thf, 3),
        (legacy.fntgen, legacy.fntval, 2),
    ):
        iq, rq, _ = fit(*POINTS.T[:dims], VALUES)
        *results, _ = evaluate(*POINTS.T[:dims], VALUES, iq, rq, *QUERIES.T[:dims], ifail=1)
        saved |= {f"{fit.__name__}_iq": iq, f"{fit.__name__}_rq": rq, f"{fit.__name__}_results": results}
    nodes = (*POINTS.T[:2], VALUES)
    rnw, _, fnodes, _, _ = legacy.e01sef(*nodes)
    results, _ = legacy.e01sff(*nodes, rnw, fnodes, *QUERIES.T[:2], ifail=1)
    saved |= {"e01sef_rnw": rnw, "e01sef_fnodes": fnodes, "e01sef_results": results}
    for name, dtype in (("lotps", np.float32), ("dlotps", np.float64)):
        iwk, wk = np.zeros(999, np.int32), np.zeros(999, dtype)
        results, niwku, nwku, _ = legacy.lotps(1, 10, *nodes, *QUERIES.T[:2], iwk, wk)
        saved |= {f"{name}_iwk": iwk[:niwku], f"{name}_wk": wk[:nwku], f"{name}_results": results}
    return saved


def interpolators() -> dict[str, sf.Interpolator]:
    plane = POINTS[:, :2]
    gappy = np.stack([VALUES, np.where(VALUES > 0.9, np.nan, 1j * VALUES)], axis=1)
    repeated = np.r_[:60, 5]
    return {
        "method1": sf.FrankeNielsonShepard(plane, VALUES, fill_value=-1),
        "method2": sf.FrankeNielsonTriangle(plane, VALUES, extrapolate=True),
        "lotps": sf.LocalThinPlate(plane, gappy, nan_policy="omit"),
        "renka2": sf.RenkaShepard(plane[repeated], VALUES[repeated], rescale=True),
        "renka3": sf.RenkaShepard(POINTS, VALUES, extrapolate=True),
        "mclain2": sf.McLainTriangle(plane, VALUES, power=2),
        "mclain3": sf.McLainTriangle(POINTS, VALUES, extrapolate=True),
        "lagrange": sf.LagrangeTriangle(plane, VALUES, degree=3, nodes="nearest"),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    arrays = workspaces()
    for label, f in interpolators().items():
        (folder / f"{label}.pickle").write_bytes(pickle.dumps(f, protocol=4))
        xi = QUERIES[:, : f.ndim]
        arrays |= {f"{label}_values": f(xi), f"{label}_gradient": f.gradient(xi)}
    np.savez_compressed(folder / "arrays.npz", **arrays)
