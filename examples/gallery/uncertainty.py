"""
How sure is the surface?
========================

`.AdaptiveSpline.std` is the standard error of a prediction. It is zero at the nodes, and grows into gaps and where the
ground is rough. The lower panel follows the dashed line through real terrain, which the survey covers unevenly.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import cbook

import scatterfit_legacy as sf

ground = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][150:230, 60:340]
rows, columns = np.indices(ground.shape)
visited = np.random.default_rng(0).random(ground.shape) < 0.01 + 0.12 * np.cos(columns / 40) ** 4

f = sf.AdaptiveSpline((columns[visited], rows[visited]), ground[visited])
height, error = f(columns, rows), f.std(columns, rows)
covered = np.abs(height - ground)[~visited] < 1.96 * error[~visited]
print(f"{covered.mean():.0%} of the true heights lie within 1.96 standard errors")

figure, (above, below) = plt.subplots(2, figsize=(8, 5.5), sharex=True, layout="constrained")
figure.colorbar(above.pcolormesh(columns, rows, error, cmap="Purples"), label="standard error, m")
above.plot(*f.points.T, "k.", markersize=1)
above.axhline(line := 40, color="k", linestyle="--", linewidth=1)
above.set(ylabel="row")
margin = 1.96 * error[line]
below.fill_between(columns[line], height[line] - margin, height[line] + margin, color="thistle", label="95% band")
below.plot(height[line], color="indigo", label="spline")
below.plot(ground[line], "k:", label="true ground")
below.set(xlabel="column", ylabel="height, m")
below.legend()
plt.show()
