"""
A section through an estuary
============================

A boat stops every few kilometres and lowers a probe. Salinity changes more in a metre of depth than in a kilometre
along the river, so distance must not count alike both ways. `.AdaptiveSpline` finds that out from the data, and its
``frame`` says what it chose. The data are synthetic.
"""

import matplotlib.pyplot as plt
import numpy as np

import scatterfit_legacy as sf

stops = 1000 * np.array([0, 3, 5, 9, 12, 14, 18, 21, 25, 30])
distance, depth = np.meshgrid(stops, np.arange(0, 20.1, 0.25))
salinity = 33 / (1 + np.exp((3 + distance / 2200 - depth) / 2.5))

figure, panels = plt.subplots(2, figsize=(8, 5.5), sharex=True, layout="constrained")
along, down = np.linspace(0, 30_000, 300), np.linspace(0, 20, 100)
for ax, rescale in zip(panels, ["auto", False], strict=True):
    f = sf.AdaptiveSpline((distance, depth), salinity, rescale=rescale, bounds=(0, 35))
    print(f"rescale={rescale!r}: {f.frame}")
    bands = ax.contourf(along / 1000, down, f.grid(along, down).T, levels=np.arange(0, 37, 3), cmap="YlGnBu")
    ax.plot(distance / 1000, depth, "k.", markersize=1)
    ax.set(title=f"rescale={rescale!r}", ylabel="depth, m", ylim=(20, 0))
panels[1].set_xlabel("distance from the sea, km")
figure.colorbar(bands, ax=panels, label="salinity, g/kg")
plt.show()
