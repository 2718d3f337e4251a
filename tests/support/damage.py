"""Workspaces with some of their elements overwritten."""

import numpy as np

WILD_INTEGERS = [0, -1, 1, 2, 3, 299, 300, 301, 600, 46_341, 2**30, 2**31 - 1, -(2**31)]
WILD_REALS = [0, -1, 1e-320, 1e-30, 1e30, 1e308, -1e308, np.inf, np.nan]


def damaged_copies(integers, reals, count=400):
    rng = np.random.default_rng(0)
    for trial in range(count):
        pair = integers.copy(), reals.copy()
        array = pair[trial % 2]
        start = rng.integers(len(array) if trial % 4 < 2 else 20)
        places = rng.integers(start, len(array), rng.choice([1, 5, 200]))
        kind = trial // 4 % 5
        with np.errstate(over="ignore"):
            wild = np.array(WILD_REALS if trial % 2 else WILD_INTEGERS).astype(array.dtype)
        if kind == 0:
            array[start] = rng.choice(wild)
        elif kind == 1:
            array[places] = rng.choice(wild, len(places))
        elif kind == 2:
            array[start:] = 0
        elif kind == 3:
            array[places] = array[rng.integers(start, len(array), len(places))]
        else:
            array.view(np.uint8)[places * array.itemsize + rng.integers(array.itemsize)] = rng.integers(256)
        yield pair
