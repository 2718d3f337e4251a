"""Comparisons of results."""

import numpy as np


def central_differences(f, points, step=1e-6):
    return np.stack([(f(points + h) - f(points - h)) / (2 * step) for h in step * np.eye(points.shape[-1])], -1)


def close(actual, expected, atol=1e-12):
    """NaN equals NaN, so that holes can be compared. But two arrays of nothing else prove nothing."""
    if type(expected) is not float and np.size(expected):  # np.nan, written out, is a float
        assert np.isfinite(np.asarray(expected, complex)).any(), "there is no finite value to compare"
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def rms(errors):
    return np.sqrt(np.mean(np.abs(errors) ** 2))
