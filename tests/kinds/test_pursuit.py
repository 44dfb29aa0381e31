"""Each step of the search for artifacts, alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_mgwd.kinds.artifacts import pursuit, sparing
from mne_mgwd.kinds.artifacts.pursuit import Choice, Limits, ScaleTest
from mne_mgwd.kinds.artifacts.scale_tests import limits_for, recurring_axes
from mne_mgwd.numerics.vectors import loudest_direction

EYE = np.eye(4)
LIMITS = Limits(shared=2.0, recurring=9.0, loudest=40.0, correction=5.0, tone=0.4, rhythm=0.4)


def chosen(frame, hints=(), found_with=100.0, leads=True):
    frame, hints = np.atleast_2d(frame).astype(float), np.reshape(hints, (-1, 4))
    u, spare = np.empty((2, 4))
    most = loudest_direction(frame, u, spare)
    test = ScaleTest(EYE, EYE, 1, leads, LIMITS)
    return pursuit.choose(frame, most, hints, np.full(4, found_with), test, u), u


def test_the_loudest_direction_is_the_first_singular_vector():
    rng = np.random.default_rng(0)
    frame = rng.standard_normal((12, 4)) + 5 * np.outer(rng.standard_normal(12), [1, 2, 0, -1])
    u, spare = np.empty((2, 4))
    _, values, vectors = np.linalg.svd(frame)
    assert loudest_direction(frame, u, spare) == pytest.approx(values[0] ** 2)
    assert abs(u @ vectors[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("frame", "hints", "want", "direction"),
    [
        ([4, 0, 3, 0], [], (16, 9, True), EYE[0]),
        ([0, 6, 8, 0], [], (100, 40, True), [0, 0.6, 0.8, 0]),
        ([1, 0, 0, 3], EYE[3], (9, 2, False), EYE[3]),
    ],
    ids=["recurring", "loudest", "shared"],
)
def test_the_direction_furthest_above_its_limit_is_chosen(frame, hints, want, direction):
    choice, u = chosen(frame, hints)
    assert choice[:3] == pytest.approx(want)
    assert choice.evidence == pytest.approx(want[0] / want[1])
    assert_allclose(u, direction, atol=1e-12)


def test_a_rhythm_that_only_leaked_into_another_scale_keeps_the_high_limit():
    limits = [chosen([0, 0, 0, 3], EYE[3], there, leads=False)[0].limit for there in (100.0, 1.0)]
    assert limits == [LIMITS.shared, LIMITS.recurring]


@pytest.mark.parametrize(("angle", "is_replaced"), [(0.3, True), (1.0, False)])
def test_only_a_nearly_right_pattern_is_corrected(angle, is_replaced):
    u, loudest = EYE[0].copy(), np.array([np.cos(angle), np.sin(angle), 0, 0])
    choice = pursuit.corrected(Choice(90.0, 9.0, True, 10.0), u, loudest, 100.0, 5.0)
    assert_allclose(u, loudest if is_replaced else EYE[0])
    assert choice.power / choice.limit == pytest.approx(10)


def test_a_sinusoid_is_a_tone_and_noise_is_not():
    rng, taper = np.random.default_rng(0), np.full(64, 1 / 8)
    courses = 10 * np.sin(0.9 * np.arange(64)), 10 * rng.standard_normal(64)
    frames = (np.outer(course, EYE[1]) + rng.standard_normal((64, 4)) for course in courses)
    assert [sparing.is_tone(z @ EYE[1], taper, 2, 0.4) for z in frames] == [True, False]


def test_a_pattern_that_is_handed_on_points_the_same_way_at_another_scale():
    here, there = np.random.default_rng(0).standard_normal((2, 4, 4))
    patterns, loudness, hints = np.empty((2, 4)), np.zeros(2), np.empty((2, 4))
    gain = np.array([1.0, 1, 2, 5])
    for axis in range(3):
        pursuit.hand_on(EYE[axis], np.ones(4), here, 10.0 + axis, patterns, loudness)
    assert pursuit.read_hints(patterns, loudness, there, gain, hints) == 2
    want = (there @ here).T[:2] / gain
    assert_allclose(hints, want / np.linalg.norm(want, axis=1, keepdims=True))
    assert loudness.tolist() == [10, 11]


def test_directions_that_are_taken_out_leave_the_least_squares_rest():
    rng = np.random.default_rng(0)
    frame, directions, taken = rng.standard_normal((6, 4)), rng.random((2, 4)), np.empty((2, 4))
    want = frame - frame @ np.linalg.pinv(directions) @ directions
    for n, u in enumerate(directions, 1):
        pursuit.take_out(u, taken[:n], frame)
    assert_allclose(frame, want, atol=1e-12)


def test_the_share_rises_from_nothing_to_the_wiener_gain():
    shares = [pursuit.share_to_remove(power, 10.0) for power in (10.0, 14.0, 20.0, 100.0)]
    assert shares[0] == 0 < shares[1] < 0.5 and shares[2:] == pytest.approx([0.95, 0.99])


def test_patterns_that_take_turns_become_axes():
    rng = np.random.default_rng(0)
    white, patterns = rng.standard_normal((900, 4, 6)) / 2, stats.ortho_group.rvs(6, 1, rng)[:2]
    for k, pattern in enumerate(patterns):
        white[k::10] += 3 * rng.standard_normal((90, 4, 1)) * pattern
    axes, n_recurring = recurring_axes(white)
    assert n_recurring == 2 and np.abs(patterns @ axes[:, :2]).max(axis=1).min() > 0.98


def test_gaussian_frames_pass_their_limits_no_more_often_than_asked():
    frames = np.random.default_rng(0).standard_normal((4000, 1, 6))
    limits = limits_for(frames, 2, 0.05, leads=True, is_fine=True)
    power = frames[:, 0] ** 2
    assert 0.015 < np.mean(power[:, :2].max(axis=1) > limits.recurring) < 0.035
    assert np.mean(power.sum(axis=1) > limits.loudest) < 0.025
