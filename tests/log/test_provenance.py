import json
from pathlib import Path

import mne
import numpy as np
import pytest
from helpers import signal_and_noise, wrap

from mne_mgwd import denoise, read_provenance

NOISY = np.sum(signal_and_noise(n_times=2048), axis=0)


@pytest.mark.parametrize("types", ["eeg", ["mag", "grad"] * 3])
@pytest.mark.parametrize("meas_date", [None, 1.5e9])
def test_the_record_travels(types, meas_date, tmp_path):
    raw = wrap(NOISY, types=types).set_meas_date(meas_date)
    raw.info["description"] = "Pilot"
    out, log = denoise(raw, np.arange(6), method="paper", pfa=np.float64(0.01), return_log=True)
    (record,) = read_provenance(out.info)
    assert record == log.provenance
    assert (record["version"], record["method"], record["params"]["pfa"]) == (1, "paper", 0.01)
    assert out.info["description"].startswith("Pilot\nDenoised with mne-mgwd")

    evoked = mne.make_fixed_length_epochs(out.copy().pick([0, 2, 4]), 1).average().anonymize()
    evoked.save(tmp_path / "a-ave.fif")
    (again,) = mne.read_evokeds(tmp_path / "a-ave.fif")
    assert read_provenance(again) == [record]
    first, second = read_provenance(denoise(again))
    assert first == record and (second["step"], second["method"]) == (2, "adaptive")


def test_merging_channels_does_not_repeat_the_record():
    out = denoise(wrap(NOISY))
    assert len(read_provenance(out.copy().pick([0, 1]).add_channels([out.copy().pick([2])]))) == 1


def test_a_newer_format_is_refused():
    out = denoise(wrap(NOISY))
    entry = out.info["proc_history"][0]
    entry["creator"] = "mne-mgwd " + json.dumps(read_provenance(out)[0] | {"version": 2})
    with pytest.raises(ValueError, match="Upgrade"):
        read_provenance(out)


def test_mne_treats_denoised_meg_as_before(read, tmp_path):
    raw = read("meg306").del_proj()
    denoise(raw).save(tmp_path / "a_raw.fif")
    out = mne.io.read_raw_fif(tmp_path / "a_raw.fif", preload=True)
    assert mne.compute_rank(out, "info") == mne.compute_rank(raw, "info")
    np.testing.assert_equal(*(mne.chpi.get_chpi_info(x.info, "ignore") for x in (raw, out)))
    cov = mne.make_ad_hoc_cov(raw.info)
    figures = [
        mne.make_fixed_length_epochs(x, 1).average().plot_white(cov, show=False) for x in (raw, out)
    ]
    titles = [[ax.get_title() for ax in figure.axes] for figure in figures]
    assert titles[0] == titles[1]

    filtered = mne.preprocessing.maxwell_filter(out, origin=(0, 0, 0), coord_frame="meg")
    assert read_provenance(filtered) == read_provenance(out) != []
    assert [record["step"] for record in read_provenance(denoise(filtered))] == [1, 2]


def test_the_record_of_meg_survives_merging_and_bids(read, tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    raw = read("meg306").del_proj()
    out = denoise(raw.copy().pick(range(12)))
    out.add_channels([raw.pick(range(12, 15))], force_update_info=True).save(tmp_path / "a_raw.fif")
    path = mne_bids.BIDSPath(subject="1", task="a", datatype="meg", root=tmp_path / "bids")
    mne_bids.write_raw_bids(mne.io.read_raw(tmp_path / "a_raw.fif"), path)
    assert read_provenance(mne_bids.read_raw_bids(path)) == read_provenance(out) != []


def test_a_record_in_hpi_meas_is_still_read():
    info = mne.io.read_info(Path(__file__).parents[1] / "formats" / "v1-hpi-info.fif")
    assert [record["package_version"] for record in read_provenance(info)] == ["0.1.0"]
    out = denoise(mne.io.RawArray(NOISY, info))
    assert [record["step"] for record in read_provenance(out)] == [1, 2]
