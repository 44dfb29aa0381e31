"""``mne-mgwd live`` and the mne-lsl callback, on real streams that stay on 127.0.0.1."""

import io
import os
import signal
import subprocess
import sys
import time
import uuid
from concurrent.futures import Future
from pathlib import Path
from threading import Thread
from unittest.mock import Mock

import mne
import numpy as np
import pytest
from commands import COMMAND
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sosfilt

from mne_mgwd import MGWD
from mne_mgwd.cli import main
from mne_mgwd.cli.live.highpass import Highpass
from mne_mgwd.cli.parser import make_parser
from mne_mgwd.simulation import simulate_raw

mne_lsl = pytest.importorskip("mne_lsl")
command = pytest.importorskip("mne_mgwd.cli.live.relay")
unit_scale = pytest.importorskip("mne_mgwd.cli.live.source").unit_scale
channels = pytest.importorskip("mne_mgwd.cli.live.source")._channels
lsl = mne_lsl.lsl

SFREQ, N_FIT, N_DELAY = 250, 5000, 62
#: Seconds that only a failure waits for.
PATIENCE = 120


def highpassed(x, cutoff=0.5):
    return sosfilt(butter(4, cutoff, "highpass", fs=SFREQ, output="sos"), x - x[:, :1])


@pytest.fixture(scope="module")
def simulated():
    noisy, truth = simulate_raw(duration=30, noise="artifacts")
    return noisy.pick("eeg").set_annotations(None), truth.get_data("eeg")


@pytest.fixture(scope="module")
def model(simulated):
    raw = simulated[0].copy().apply_function(highpassed, channel_wise=False, verbose="error")
    return MGWD(noise="artifacts", verbose="error").fit(raw.crop(0, (N_FIT - 1) / SFREQ))


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex}"


def amplifier(name, ch_names, types="EEG", units=None, dtype="float64", source_id=""):
    info = lsl.StreamInfo(name, "EEG", len(ch_names), SFREQ, dtype, source_id)
    info.set_channel_names(ch_names)
    info.set_channel_types(types)
    if units:
        info.set_channel_units(units)
    return lsl.StreamOutlet(info)


def started(*words):
    """Run the command in a thread that cannot keep a failed test from ending."""
    result = Future()
    words = ["live", "--timeout", str(PATIENCE), *map(str, words)]
    Thread(target=lambda: result.set_result(main(words)), daemon=True).start()
    return result


def reader(name):
    (found,) = lsl.resolve_streams(PATIENCE, name=name)
    inlet = lsl.StreamInlet(found, recover=False)
    inlet.open_stream(PATIENCE)
    return inlet


def send(outlet, x):
    """Send faster than real time and in uneven chunks, and return the timestamps."""
    stamps = 1000 + np.arange(x.shape[1]) / SFREQ
    for part in np.split(np.arange(len(stamps)), [2, 9, 700, 703]):
        outlet.push_chunk(x.T[part], stamps[part])
    return stamps


def test_lsl_stays_on_this_machine():
    settings = Path(os.environ["LSLAPICFG"]).read_text(encoding="utf-8")
    assert "ResolveScope = machine" in settings and "KnownPeers = {127.0.0.1}" in settings


def test_it_calibrates_and_publishes_each_later_sample_once(
    simulated, name, tmp_path, capsys, monkeypatch
):
    raw, truth = simulated
    opened, connect = [], command.Source
    monkeypatch.setattr(command, "Source", lambda *a: opened.append(connect(*a)) or opened[0])
    names, types, units = [*raw.ch_names, "N"], ["EEG"] * 32 + ["Counter"], ["µV"] * 32 + ["n"]
    source, fit = amplifier(name, names, types, units), tmp_path / "a-mgwd.npz"
    status = started(name, "--calibrate", N_FIT / SFREQ, "--save-fit", fit)
    inlet = reader(f"{name}-mgwd")
    declared = inlet.get_sinfo()
    assert declared.get_channel_names() == names
    assert (declared.get_channel_types(), declared.get_channel_units()) == (types, units)
    assert declared.desc.child("filters").child_value("highpass") == "0.5"

    stamps = send(source, np.vstack([1e6 * raw.get_data() + 20_000, np.arange(raw.n_times)]))
    due = np.arange(N_FIT, raw.n_times - N_DELAY)
    out, out_stamps = inlet.pull_chunk(PATIENCE, len(due))
    assert_array_equal(out[:, -1], due)
    # The clocks' offset is an estimate, so only its steadiness is exact to a sample.
    assert_allclose(out_stamps, stamps[due], rtol=0, atol=0.05)
    assert np.median(np.diff(out_stamps)) == pytest.approx(1 / SFREQ)

    assert MGWD.load(fit).live().highpass == 0.5
    before, truth, after = highpassed(raw.get_data()), highpassed(truth)[:, due], 1e-6 * out.T[:32]
    expected = MGWD.load(fit).live().push(np.vstack([before, np.arange(raw.n_times)]))
    assert_allclose(after, expected[:32, due + N_DELAY], rtol=0, atol=1e-9)
    assert np.sum((after - truth) ** 2) < 0.5 * np.sum((before[:, due] - truth) ** 2)

    # The amplifier has fallen silent. Only now is a short timeout safe on a busy machine.
    opened[0].timeout = 0.1
    assert status.result(PATIENCE) == 1
    *states, error = capsys.readouterr().err.splitlines()
    assert states[1:] == ["Calibrating on 20 s", "Fitting", f"Publishing {name}-mgwd"]
    assert "sent nothing for 0.1 s" in error and "restart its program" in error


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_a_saved_fit_a_given_unit_and_ctrl_c(simulated, model, name, tmp_path):
    model.save(tmp_path / "a-mgwd.npz")
    x = np.round(1e6 * simulated[0].get_data()[:, :1500])
    source = amplifier(name, simulated[0].ch_names, units="volts", dtype="int16")
    words = [name, "--fit", tmp_path / "a-mgwd.npz", "--unit", "uV", "--name", f"{name}-clean"]
    process = subprocess.Popen(
        [*COMMAND, "live", *words, "--delay", "0.2", "--timeout", str(PATIENCE)],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job ignores SIGINT, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        expected = 1e6 * model.live(delay=0.2).push(highpassed(1e-6 * x))[:, 50:]
        inlet = reader(f"{name}-clean")
        assert inlet.get_sinfo().get_channel_units() == ["microvolts"] * 32
        send(source, x)
        assert_allclose(inlet.pull_chunk(PATIENCE, 1450)[0].T, expected, atol=1e-3)
        process.send_signal(signal.SIGINT)
        error = process.communicate(timeout=PATIENCE)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert "mne-mgwd: interrupted\n" in error and "Traceback" not in error
    with pytest.raises(RuntimeError, match="lost"):
        inlet.pull_chunk(PATIENCE)


def test_a_wrong_unit_no_unit_and_a_closed_stream_are_noticed(name, monkeypatch):
    outlet = amplifier(name, ["Cz", "Pz", "N"], units="V", source_id=name)
    words = ["live", name, "--exclude", "N", "--timeout", str(PATIENCE)]
    source = command.Source(make_parser().parse_args(words), 0.5)
    assert source.info.get_channel_types() == ["eeg", "eeg", "misc"]
    outlet.push_chunk(np.random.default_rng(0).normal(0, 10, (50, 3)))
    with pytest.raises(ValueError, match="--unit uV"):
        list(source.chunks(50))
    # liblsl does not always notice a closed outlet, so its error is staged.
    monkeypatch.setattr(lsl.StreamInlet, "pull_chunk", Mock(side_effect=RuntimeError))
    with pytest.raises(ConnectionError, match="which closed; restart its program"):
        list(source.chunks())
    source._declared.desc.remove_child(source._declared.desc.child("channels"))
    with pytest.raises(ValueError, match="no known unit for .*Cz.*Pz.*; pass --unit"):
        source._scales()


def test_a_headband_with_a_trigger_unix_time_and_a_fit_of_another_cutoff(
    simulated, name, tmp_path, capsys, monkeypatch
):
    raw, fit = simulated[0], tmp_path / "a-mgwd.npz"
    filtered = raw.copy().crop(0, 20).filter(2, None, verbose="error")
    MGWD(noise="artifacts", verbose="error").fit(filtered).save(fit)
    motion = lsl.StreamOutlet(lsl.StreamInfo(name, "ACC", 3, 52, "float32", name))
    outlet = amplifier(name, [*raw.ch_names, "T"], units=["uV"] * 32 + ["code"], source_id=name)
    assert main(["live", name, "--fit", str(fit), "--exclude", "Cz", "--highpass", "1"]) == 2
    error = capsys.readouterr().err
    assert "high-pass of 2 Hz, and --highpass is 1" in error and "the fit needs" in error

    opened, connect = [], command.Source
    monkeypatch.setattr(command, "Source", lambda *a: opened.append(connect(*a)) or opened[0])
    status, inlet = started(name, "--fit", fit, "--unit", "uV"), reader(f"{name}-mgwd")
    x, codes = raw.get_data()[:, :1000], 7.0 * (np.arange(1000) % 100 < 5)
    stamps = time.time() - 4 + np.arange(1000) / SFREQ
    outlet.push_chunk(np.vstack([1e6 * x, codes]).T.copy(), stamps)
    out, out_stamps = inlet.pull_chunk(PATIENCE, 1000 - N_DELAY)
    opened[0].timeout = 0.1
    assert status.result(PATIENCE) == 1 and not motion.has_consumers
    assert_array_equal(out[:, -1], codes[:-N_DELAY])
    assert_allclose(out_stamps, stamps[:-N_DELAY], rtol=0, atol=0.05)
    expected = MGWD.load(fit).live().push(highpassed(x, 2))[:, N_DELAY:]
    assert_allclose(1e-6 * out.T[:32], expected, rtol=0, atol=1e-9)
    for clock in (time.time, lsl.local_clock):
        assert opened[0].age(clock() - 30) == pytest.approx(30, abs=5)


def test_a_stream_that_describes_no_channel(name):
    outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "Data", 3, SFREQ, "float32", name))
    with pytest.raises(ValueError, match="--unit uV .* --exclude .*0.*1.*2"):
        channels(outlet.get_sinfo(), [], has_unit=False)
    words = ["live", name, "--unit", "uV", "--exclude", "2", "--timeout", str(PATIENCE)]
    source = command.Source(make_parser().parse_args(words), 0.5)
    assert_allclose(source.scales, [1e-6, 1e-6, 1])
    assert source.description("clean").get_channel_types() == ["eeg", "eeg", "misc"]
    assert (source.info["highpass"], source.info["lowpass"]) == (0.5, SFREQ / 2)


def test_a_projector_and_counts_beside_a_trigger(simulated, name):
    raw = simulated[0].copy().pick(range(4)).set_eeg_reference(projection=True, verbose="error")
    info = lsl.StreamInfo(name, "EEG", 4, SFREQ, "float32", name)
    info.set_channel_info(raw.info)
    info.set_channel_units(["code", "counts", "counts", "counts"])
    info = channels(info, raw.ch_names[3:], has_unit=True)
    assert info.get_channel_types() == ["misc", "eeg", "eeg", "misc"] and len(info["projs"]) == 1


def test_a_stream_that_is_not_there(name, capsys):
    assert main(["live", name, "--timeout", "1"]) == 1
    assert f"found no stream '{name}' in 1 s; start its program" in capsys.readouterr().err


def test_without_mne_lsl_it_names_the_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mne_lsl", None)
    for module in ("relay", "source"):
        monkeypatch.delitem(sys.modules, f"mne_mgwd.cli.live.{module}")
    assert main(["live", "EEG"]) == 2
    assert 'pip install "mne-mgwd[live]"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["--name", "EEG"], "--name must differ"),
        (["--fit", __file__, "--calibrate", "30"], "needs no calibration"),
        (["--fit", __file__], "not a saved MGWD"),
        (["--save-fit", __file__], "--overwrite"),
        (["--save-fit", f"{__file__}/a.npz"], "create it"),
    ],
)
def test_bad_options_fail_before_it_connects(words, advice, capsys):
    assert main(["live", "EEG", *words]) == 2
    error = capsys.readouterr().err
    assert advice in error and "Looking" not in error


@pytest.mark.parametrize("words", ["--delay 250", "--highpass nan", "--noise white"])
def test_the_parser_refuses(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["live", "EEG", *words.split()])
    assert f"argument {words.split()[0]}" in capsys.readouterr().err


def test_units_as_streams_spell_them():
    spellings = {
        1e-6: ["uV", "\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V", "microV", "Microvolts", "-6"],
        1e-3: ["mV", "millivolt"],
        1e-15: ["fT"],
        1: ["V", " volts", "0", "T/m"],
        np.nan: ["", "counts", "bit", "a.u."],
    }
    for scale, units in spellings.items():
        assert_allclose([unit_scale(unit) for unit in units], scale)


def test_the_highpass_ignores_chunks_and_offsets_and_survives_nan_and_gaps():
    x = np.random.default_rng(0).standard_normal((3, 1000)) + 1e4
    held, lost = x.copy(), x.copy()
    held[0, 100:130], held[1, :20] = x[0, 99], x[1, 20]
    lost[0, 100:130], lost[1, :20] = np.nan, np.inf
    # Gaps: one between chunks, and a step back in time within one.
    stamps = 1.8e9 + np.arange(1000) / SFREQ + np.repeat([0, 0.6, -3], [400, 300, 300])
    highpass, chunks = Highpass(0.5, SFREQ), np.split(np.arange(1000), [1, 8, 110, 120, 400])
    out = np.vstack([highpass(lost.T[chunk], stamps[chunk]) for chunk in chunks]).T
    expected = np.hstack([highpassed(part) for part in np.split(held, [400, 700], axis=1)])
    assert_allclose(out, np.where(np.isfinite(lost), expected, np.nan), atol=1e-9)


def test_a_log_hears_of_failed_channels_without_a_flood(monkeypatch, capsys):
    status, clock = command.Status(), Mock()
    monkeypatch.setattr(command, "time", clock)
    for second, failed in enumerate([[], ["Cz"]] * 4 + [[]] * 30):
        clock.monotonic.return_value = second
        status.show("Publishing", f": {second} s", failed)
    lines = capsys.readouterr().err.splitlines()
    assert ["Cz" in line for line in lines] == [False, True, False]


def test_a_terminal_gets_one_line(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    status = command.Status()
    status.show("Calibrating", ": 1 s")
    status.show("Fitting")
    status.close()
    assert terminal.getvalue() == "\rCalibrating: 1 s\rFitting         \n"


def test_the_callback_cleans_a_played_recording(simulated, model, name):
    raw, truth = simulated
    x, truth = highpassed(raw.get_data()), highpassed(truth)
    start = np.abs(x - truth)[0, 250:-250].argmax()
    # The player repeats samples when it loops at the very end of a chunk.
    x, truth = x[:, start : start + 501], truth[:, start : start + 501]
    info = mne.create_info([*raw.ch_names, "N"], SFREQ, ["eeg"] * 32 + ["misc"])
    played = mne.io.RawArray(np.vstack([x, np.arange(501)]), info)
    live, seen = model.live(delay=0.25), []

    def note(data, timestamps, info):
        seen.append((data.copy(), timestamps.copy()))
        return data, timestamps

    with mne_lsl.player.PlayerLSL(played, 25, name=name):
        stream = mne_lsl.stream.StreamLSL(2 * PATIENCE, name=name)
        stream.connect(acquisition_delay=None, timeout=PATIENCE)
        stream.add_callback(note)
        stream.add_callback(live)
        deadline = time.monotonic() + PATIENCE
        while stream.n_new_samples < 500 + N_DELAY and time.monotonic() < deadline:
            time.sleep(0.05)
            stream.acquire()
        sent, stamps = (np.concatenate(parts) for parts in zip(*seen, strict=True))
        out, out_stamps = stream.get_data()
        stream.disconnect()

    n_out = len(sent) - N_DELAY
    out, out_stamps = out[:, -n_out:], out_stamps[-n_out:]
    assert_array_equal(out_stamps, stamps[:n_out])
    assert_array_equal(out[32], sent[:n_out, 32])
    assert_allclose(out[:32], model.live().push(sent.T[:32])[:, N_DELAY:], rtol=0, atol=1e-10)
    where = out[32].astype(int)
    assert np.sum((out[:32] - truth[:, where]) ** 2) < 0.5 * np.sum((x - truth)[:, where] ** 2)
