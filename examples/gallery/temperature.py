"""
A temperature map from stations and a DEM
=========================================

Air cools with height, so a few stations and a digital elevation model give a detailed map. The terrain here is real,
and the readings are simulated: a lapse rate of 6.5 °C a kilometre, a regional trend, noise, and two faulty sensors.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib import cbook

import scatterfit_legacy as sf

ground = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][::2, ::2]
dem = xr.DataArray(ground, {"y": 0.185 * np.arange(len(ground))[::-1], "x": 0.149 * np.arange(len(ground.T))})

rng = np.random.default_rng(0)
sites = dem.stack(station=("y", "x")).isel(station=rng.choice(dem.size, 120, replace=False))
x, y, height = sites.x.values, sites.y.values, sites.values
readings = 18 - 0.0065 * height + np.sin(x / 8) - y / 30 + rng.normal(0, 0.15, 120)
readings[:2] = -9999, 35

plain = sf.AdaptiveSpline((x, y), readings, smoothing="auto", outliers="drop")
f = sf.AdaptiveSpline((x, y), readings, smoothing="auto", outliers="drop", covariates=height)
print(f"{1000 * f.slopes[0]:.1f} °C a kilometre; stations {np.flatnonzero(f.outliers)} were dropped")

maps = {
    "stations alone": (plain, plain.to_map(like=dem)),
    "with elevation": (f, f.to_map(like=dem, covariates=dem)),
}
figure, panels = plt.subplots(1, 2, figsize=(9, 4.8), sharey=True, layout="constrained")
for ax, (title, (fit, warmth)) in zip(panels, maps.items(), strict=True):
    picture = ax.pcolormesh(warmth.x, warmth.y, warmth, cmap="RdYlBu_r", vmin=10.5, vmax=17)
    ax.plot(x, y, "k.", markersize=3)
    ax.plot(x[fit.outliers], y[fit.outliers], "kx")
    ax.set(title=f"{title}: held-out error {fit.cross_validate().rmse:.2f} °C", xlabel="km east", aspect="equal")
panels[0].set(ylabel="km north")
figure.colorbar(picture, ax=panels, label="°C", shrink=0.8)
plt.show()
