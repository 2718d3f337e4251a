"""The adaptive spline, for measured data."""
