"""
The methods side by side
========================

Every class is called in the same way. Here each fits Franke's test function at his 33 nodes, which are few enough to
show its character. :doc:`../choosing` says which suits what data.
"""

import matplotlib.pyplot as plt
import numpy as np

import scatterfit_legacy as sf

points, values = sf.golden.data("franke_33")
methods = [
    sf.AdaptiveSpline,
    sf.LocalThinPlate,
    sf.RenkaShepard,
    sf.RenkaCubicShepard,
    sf.FrankeNielsonShepard,
    sf.FrankeNielsonTriangle,
    sf.RenkaClineTriangle,
    sf.AkimaTriangle,
]
axis = np.linspace(0, 1, 101)
truth = sf.golden.franke(axis, axis[:, None])
surfaces = {"Franke's function": truth}
for method in methods:
    surface = method(points, values).grid(axis, axis).T
    surfaces[f"{method.__name__}\nRMS error {np.sqrt(np.nanmean((surface - truth) ** 2)):.3f}"] = surface

figure, panels = plt.subplots(3, 3, figsize=(8, 8), layout="constrained")
for ax, (title, surface) in zip(panels.flat, surfaces.items(), strict=True):
    bands = ax.contourf(axis, axis, surface, levels=np.linspace(0, 1.2, 13), extend="both")
    ax.plot(*points.T, "w.", markersize=3)
    ax.set(title=title, aspect="equal", xticks=[], yticks=[])
figure.colorbar(bands, ax=panels, shrink=0.6)
plt.show()
