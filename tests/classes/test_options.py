"""What holds for the options of every class."""

import inspect
import pydoc

import numpy as np
import pytest
from support import close, inner_points, sample, stretched
from support.methods import CLASSES

import scatterfit_legacy as sf

every_class = pytest.mark.parametrize("cls", CLASSES)


@every_class
@pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")
def test_none_means_the_default(cls):
    points, values = sample(2)
    nones = dict.fromkeys(list(inspect.signature(cls).parameters)[2:])
    f, default = cls(points, values, **nones), cls(points, values)
    assert repr(f) == repr(default)
    close(f(2 * inner_points(2)), default(2 * inner_points(2)), 0)
    with pytest.raises(TypeError, match="unexpected keyword argument 'smothing'"):
        cls(points, values, smothing=None)


def test_rescale_none_lets_the_spline_choose():
    nodes, values, _ = stretched.sampled(next(iter(stretched.LAYOUTS)))
    chosen = sf.AdaptiveSpline(nodes, values, rescale=None).frame
    assert chosen == sf.AdaptiveSpline(nodes, values).frame != sf.AdaptiveSpline(nodes, values, rescale=False).frame


@pytest.mark.parametrize("name", ["max_distance", "power", "smoothing", "geographic", "nq", "fill_value", "bounds"])
@pytest.mark.parametrize("method", [None, "lotps", "linear"])
def test_none_asks_griddata_for_nothing(name, method):
    arguments = (*sample(2), 2 * inner_points(2), method)
    close(sf.griddata(*arguments, **{name: None}), sf.griddata(*arguments), 0)


@every_class
@pytest.mark.parametrize("word", ["False", b"no", np.array("False"), [False]], ids=repr)
def test_a_flag_refuses_a_word(cls, word):
    for name in {"extrapolate", "progress", "rescale", "geographic"} & set(inspect.signature(cls).parameters):
        with pytest.raises(ValueError, match=f"{name} must be.* True"):
            cls(*sample(2), **{name: word})
    with pytest.raises(ValueError, match="progress must be True or False"):
        cls(*sample(2))(0.5, 0.5, progress=word)


@pytest.mark.parametrize("name", sf.__all__)
def test_help_spells_out_no_private_types(name):
    assert "_typing" not in pydoc.render_doc(getattr(sf, name), renderer=pydoc.plaintext)
