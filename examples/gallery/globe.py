"""
Stations on the globe
=====================

With ``geographic=True``, `.AdaptiveSpline` takes longitude and latitude, and fits on the sphere. The surface has no
seam at the date line, and one value at each pole. The data are a synthetic temperature, with waves around the north.
"""

import matplotlib.pyplot as plt
import numpy as np

import scatterfit_legacy as sf

rng = np.random.default_rng(1)
east, north = rng.uniform(-np.pi, np.pi, 300), np.arcsin(rng.uniform(-1, 1, 300))
temperature = 50 * np.cos(north) - 22 + 14 * np.sin(4 * east) * np.cos(north) ** 2 * (np.sin(north) + 0.4)

f = sf.AdaptiveSpline(np.degrees([east, north]).T, temperature, geographic=True)
longitude, latitude = np.linspace(-180, 180, 181), np.linspace(-90, 90, 91)
field = f.grid(longitude, latitude).T

figure = plt.figure(figsize=(9, 3.6), layout="constrained")
style = {"levels": np.arange(-24, 40, 4), "cmap": "RdYlBu_r", "extend": "both"}
world = figure.add_subplot(1, 3, (1, 2), projection="mollweide")
bands = world.contourf(np.radians(longitude), np.radians(latitude), field, **style)
world.plot(east, north, "k.", markersize=2)
world.set(title="300 stations", xticks=[], yticks=[])
pole = figure.add_subplot(1, 3, 3, projection="polar")
pole.contourf(np.radians(longitude), 90 - latitude, field, **style)
pole.plot(east, 90 - np.degrees(north), "k.", markersize=2)
pole.set(title="From above the North Pole", ylim=(0, 70), xticks=[], yticks=[])
figure.colorbar(bands, ax=[world, pole], label="°C", shrink=0.8)
plt.show()
