"""The regridder and tiled maps."""
