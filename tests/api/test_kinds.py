"""What holds for every kind in the list. A new kind needs only its noise in `messy`."""

import json
import pickle
from collections import Counter
from functools import cache

import matplotlib as mpl
import mne
import numpy as np
import pytest
from helpers import (
    CAP,
    SFREQ,
    brain_and_artifacts,
    eye_activity,
    flat,
    gaze,
    heartbeats,
    pink,
    scalp_eeg,
)
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mne_mgwd import MGWD, DenoiseLog, add_to_report, denoise, read_provenance
from mne_mgwd.cli import main
from mne_mgwd.engine.model import Model
from mne_mgwd.engine.source import Source
from mne_mgwd.kinds import CHOSEN_MAPS, GIVEN, KINDS, kind_named

RESULTS, RNG = {}, np.random.default_rng(1)


@cache
def messy():
    """Return a minute of EEG with work for each kind, and a recording of its hiss."""
    raw, rng = scalp_eeg(CAP[:20] + CAP[-3:]), np.random.default_rng(0)
    shape = flat(raw).shape
    x = flat(raw) + eye_activity(raw.info, raw.n_times)[0] + brain_and_artifacts(*shape)[1] / 3
    x += 2e-6 * rng.standard_normal(shape)
    x[[6, 11]] += 1.5e-5 * pink((2, shape[1]), rng, 0.3)
    x += 5e-5 * heartbeats(raw.info, shape[1])[1]
    x += rng.uniform(2e-6, 8e-6, (shape[0], 1)) * np.sin(2 * np.pi * 50.03 * raw.times)
    x[14] = 0
    eog = gaze(shape[1]) + 4e-6 * rng.standard_normal((2, shape[1]))
    info = mne.create_info([*raw.ch_names, "HEOG", "VEOG"], SFREQ, ["eeg"] * len(x) + ["eog"] * 2)
    x = np.vstack([x, eog])
    return mne.io.RawArray(x, info), mne.io.RawArray(2e-6 * rng.standard_normal(x.shape), info)


def result_of(noise):
    name = noise if isinstance(noise, str) else GIVEN
    if name not in RESULTS:
        RESULTS[name] = flat(denoise(messy()[0], noise=noise))
    return RESULTS[name]


@pytest.fixture(params=[*(name for name in KINDS if name != CHOSEN_MAPS), "flicker"])
def name(request, monkeypatch):
    monkeypatch.setitem(KINDS, "flicker", "toy_kind:Flicker")
    return request.param


@pytest.fixture
def noise(name):
    return messy()[1] if name == GIVEN else name


@pytest.fixture
def raw():
    return messy()[0].copy()


@pytest.fixture
def small_blocks(monkeypatch):
    blocks = Source.blocks
    monkeypatch.setattr(Source, "blocks", lambda self, size, *rest: blocks(self, 2048, *rest))


def test_lazy_equals_loaded_and_threads_do_not_matter(raw, noise, small_blocks):
    raw = mne.io.RawArray(np.tile(flat(raw), 2), raw.info)
    before, want = flat(raw), flat(denoise(raw, noise=noise, n_jobs=1))
    assert np.std(want - before) > 0.005 * before.std()
    assert_array_equal(flat(denoise(raw, noise=noise, n_jobs=3)), want)
    lazy = denoise(raw, noise=noise, preload=False)
    assert_array_equal(lazy.get_data([14, 2], start=5000), want[[14, 2], 5000:])
    assert_array_equal(flat(pickle.loads(pickle.dumps(lazy))), want)
    assert_array_equal(flat(raw), before)


@pytest.mark.parametrize("as_epochs", [False, True])
def test_a_saved_fit_gives_the_same(raw, noise, as_epochs, tmp_path):
    inst = mne.make_fixed_length_epochs(raw, 4, preload=True) if as_epochs else raw
    MGWD(noise=noise).fit(inst).save(tmp_path / "a-mgwd.npz")
    got, want = MGWD.load(tmp_path / "a-mgwd.npz").transform(inst), denoise(inst, noise=noise)
    assert_array_equal(flat(got), flat(want))
    assert read_provenance(got) == read_provenance(want)


def test_every_damaged_array_and_count_is_refused(raw, noise, tmp_path):
    path = tmp_path / "a-mgwd.npz"
    MGWD(noise=noise).fit(raw).save(path)
    arrays = dict(np.load(path))
    header = arrays.pop("header").tobytes().decode()
    # One scale stands for the others.
    fields = {key.rpartition(".")[2]: key for key, x in arrays.items() if x.size}.values()
    changes = [{key: arrays[key][:-1]} for key in fields if "own_distances" not in key]
    changes += [{key: np.full(arrays[key].shape, np.inf)} for key in fields]
    texts = [header] * len(changes)
    for count in ("n_recurring", "level", "rank", "beta", "hop"):
        if f'"{count}": ' in header.partition('"state"')[2]:
            before, _, state = header.partition('"state"')
            texts.append(before + '"state"' + state.replace(f'"{count}": ', f'"{count}": 1001'))
            changes.append({})
    for text, change in zip(texts, changes, strict=True):
        json.loads(text)
        np.savez(path, header=np.frombuffer(text.encode(), np.uint8), **arrays | change)
        with pytest.raises(ValueError, match="damaged"):
            MGWD.load(path)


def test_a_stream_loses_what_the_recording_does(raw, noise, name):
    model = MGWD(noise=noise).fit(raw)
    if not kind_named(name).runs_live:
        with pytest.raises(ValueError, match="cannot run live"):
            model.live()
        return
    live, x = model.live(delay=0.5), flat(raw)
    want = (x - flat(model.transform(raw)))[:, 2560 : -live.n_delay]
    got = x[:, 2560 : -live.n_delay] - live.push(x)[:, 2560 + live.n_delay :]
    assert np.sum((got - want) ** 2) < 0.5 * np.sum(want**2)


@pytest.mark.parametrize("channels", [np.s_[2], np.s_[:]], ids=["one", "all"])
def test_a_gap_stays_a_gap_and_spoils_nothing(raw, noise, channels):
    want, x = result_of(noise), flat(raw)
    x[channels, 8000:8300] = np.nan
    got = flat(denoise(mne.io.RawArray(x, raw.info), noise=noise))
    assert np.isnan(got[channels, 8000:8300]).all()
    elsewhere = np.r_[:7500, 8800 : raw.n_times]
    assert np.std((got - want)[:, elsewhere]) < 0.25 * np.std(flat(raw) - want)


@settings(max_examples=3, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 1000))
def test_a_tiny_change_of_the_input_changes_the_result_little(raw, noise, seed):
    x, want = flat(raw), result_of(noise)
    x += 1e-8 * np.random.default_rng(seed).standard_normal(x.shape) * x.any(axis=1)[:, None]
    assert (
        np.std(flat(denoise(mne.io.RawArray(x, raw.info), noise=noise)) - want) < 0.02 * want.std()
    )


@pytest.mark.parametrize("damage", ["glitch", "ruined end"])
def test_damage_does_not_reach_other_seconds(raw, noise, damage):
    x, want = flat(raw), result_of(noise)
    if damage == "glitch":
        x[9, 14000] = 2.0
    else:
        x[:9, 14000:] += np.linspace(0, 0.02, raw.n_times - 14000) + 1e-3 * pink((9, 2384), RNG)
    change = flat(denoise(mne.io.RawArray(x, raw.info), noise=noise)) - want
    assert np.std(change[:, :11500]) < 0.25 * want.std()
    assert np.std(change[:, :256]) < 0.4 * want.std()


def test_it_has_words_and_plots(raw, noise, name, tmp_path, monkeypatch):
    monkeypatch.setitem(mpl.rcParams, "figure.dpi", 40)  # no pixel is looked at
    out, log = denoise(raw, noise=noise, return_log=True)
    log.save(tmp_path / "a-mgwd.npz")
    again, report = DenoiseLog.load(tmp_path / "a-mgwd.npz"), mne.Report()
    assert kind_named(name).label in repr(again) and again.provenance["params"]["noise"] == name
    assert again.description == log.description and log.description.count(". ") >= 1
    add_to_report(report, raw, out, again)
    assert f"<li>{kind_named(name).label.capitalize()}: " in report.html[0]


def test_the_command_offers_it(name, capsys):
    with pytest.raises(SystemExit):
        main(["denoise", "--help"])
    assert (f" {name}," in " ".join(capsys.readouterr().out.split())) == (name != GIVEN)


def test_each_block_of_a_lazy_run_is_computed_once(raw, small_blocks, monkeypatch):
    counts, noise_in = Counter(), Model.noise_in

    def counted(self, source, rows, block, tally):
        counts[type(self.rule), block] += 1
        return noise_in(self, source, rows, block, tally)

    monkeypatch.setattr(Model, "noise_in", counted)
    lazy = denoise(raw, noise=["eyes", "artifacts", "sensor"], preload=False)
    got = flat(lazy)
    assert len(counts) > 3 and set(counts.values()) == {1}
    assert_array_equal(got, flat(denoise(raw, noise=["eyes", "artifacts", "sensor"])))


def test_a_lazy_run_needs_no_room_on_the_disk(raw, monkeypatch):
    want = flat(denoise(raw, noise=["eyes", "artifacts"]))
    monkeypatch.setattr("mne_mgwd.recording.lazy._SPARE_BYTES", 2**62)
    assert_array_equal(flat(denoise(raw, noise=["eyes", "artifacts"], preload=False)), want)
