"""
Terrain from tracks
===================

An aircraft or a ship measures densely along its track, and not at all between tracks. `.AdaptiveSpline` needs no
option for that. The ground here is the Jacksboro fault in Tennessee, from the elevation model that Matplotlib ships.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import cbook, colors

import scatterfit_legacy as sf

ground = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][::-1][:200, 120:360]
rows, columns = np.indices(ground.shape)
flown = ((rows + 3 * np.sin(columns / 23 + rows / 31)).astype(int) % 7 == 0) | (columns % 60 == 30)
x, y = 0.0745 * columns, 0.0925 * rows  # in km

f = sf.AdaptiveSpline((x[flown], y[flown]), ground[flown])
surface = f.grid(x[0], y[:, 0]).T
print(f"RMS error between the tracks: {np.sqrt(np.mean((surface - ground)[~flown] ** 2)):.0f} m")

palette, scale = plt.get_cmap("gist_earth"), colors.Normalize(-200, 1150)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.3), sharex=True, sharey=True, layout="constrained")
dots = left.scatter(x[flown], y[flown], c=ground[flown], s=3, linewidths=0, cmap=palette, norm=scale)
left.set(title=f"{flown.sum():,} heights along tracks", xlabel="km", ylabel="km", aspect="equal")
relief = colors.LightSource().shade(surface[::-1], palette, scale, blend_mode="soft", dx=74.5, dy=92.5)
right.imshow(relief, extent=(0, x.max(), 0, y.max()))
right.set(title="AdaptiveSpline", xlabel="km")
figure.colorbar(dots, ax=[left, right], label="height, m", shrink=0.85).ax.set_ylim(250, 1100)
plt.show()
