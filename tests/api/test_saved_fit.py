"""MGWD.save and MGWD.load."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import CAP, assert_close, brain_and_artifacts, eye_activity, flat, scalp_eeg, wrap
from numpy.testing import assert_array_equal

from mne_mgwd import MGWD, read_provenance

FORMATS = Path(__file__).parents[1] / "formats"


def recording():
    raw = scalp_eeg(CAP[::2] + ["Fp2", "F4"], seconds=24)
    hum = 2e-5 * np.sin(2 * np.pi * 50 * raw.times)
    raw[:] = flat(raw) + eye_activity(raw.info, raw.n_times)[0] + hum
    raw["C3"] = 0
    raw.info["subject_info"] = {"last_name": "Secret"}
    return raw


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "auto"},
        {"noise": "white", "groups": {"a": slice(8), "b": range(8, 18)}},
        {"method": "paper", "picks": np.arange(5)},
        {"noise": "room"},
    ],
    ids=str,
)
def test_a_loaded_fit_gives_the_same_and_holds_nothing_personal(options, tmp_path):
    raw, path = recording(), tmp_path / "a-mgwd.npz"
    if options.get("noise") == "room":
        options = {
            "noise": ["artifacts", recording().apply_function(lambda x: np.diff(x, append=0) / 9)]
        }
        raw.info["bads"] = ["C3"]
    model = MGWD(**options).fit(raw)
    model.save(path)
    got, want = MGWD.load(path).transform(raw), model.transform(raw)
    assert_array_equal(flat(got), flat(want))
    assert read_provenance(got) == read_provenance(want)
    assert not any(b"Secret" in array.tobytes() for array in np.load(path).values())
    with pytest.raises(FileExistsError, match="overwrite=True"):
        model.save(path)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_fit_of_each_format_version_opens(version):
    model = MGWD.load(FORMATS / f"{version}-fit-mgwd.npz")
    stored = np.load(FORMATS / f"{version}-fit-data.npz")
    assert_close(model.transform(stored["given"]), stored["result"], 1e-3)


def test_damaged_newer_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "a-mgwd.npz"
    MGWD().fit(wrap(brain_and_artifacts()[0])).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    header = json.loads(arrays["header"].tobytes())
    for content in (
        whole[:-100],
        whole[:300] + bytes(50) + whole[350:],
        (FORMATS / "v2-mgwd.npz").read_bytes(),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="not a saved MGWD, or is damaged"):
            MGWD.load(path)
    for change, message in [
        ({"version": 3}, "Upgrade"),
        ({"steps": [{"kind": "white"}]}, "damaged"),
    ]:
        np.savez(
            path, **arrays | {"header": np.frombuffer(json.dumps(header | change).encode(), "u1")}
        )
        with pytest.raises(ValueError, match=message):
            MGWD.load(path)


def test_a_file_that_unpacks_to_far_more_is_refused(tmp_path):
    np.savez_compressed(tmp_path / "a-mgwd.npz", header=np.zeros(2**28, np.uint8))
    with pytest.raises(ValueError, match="would unpack to 268 MB"):
        MGWD.load(tmp_path / "a-mgwd.npz")
