import numpy as np
from numpy.testing import assert_allclose

from mne_mgwd.numerics.drift import without_drift

TIMES = np.arange(600) / 2
LINES = (np.outer(TIMES, [0.3, -2]) + [40, 7])[None]


def less_drift(x):
    return without_drift(x, TIMES, np.ones(len(TIMES)), 2, True)


def test_straight_lines_go_and_fast_waves_stay():
    waves = np.sin(TIMES * 2)[None, :, None] * [1, 2]
    assert_allclose(less_drift(LINES + waves)[:, 60:-60], waves[:, 60:-60], atol=0.1)


def test_a_loud_moment_does_not_pull_the_line():
    calm = np.random.default_rng(0).standard_normal(LINES.shape)
    loud = calm.copy()
    loud[0, 300:306, 0] += 1000  # would lift a plain local mean by about 100
    assert np.abs(less_drift(LINES + loud) - loud).max() < 1
