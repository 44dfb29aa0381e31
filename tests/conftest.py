import os
from pathlib import Path

import matplotlib as mpl
import mne
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from mne_mgwd.cli import main

# LSL would otherwise search the whole network. It reads this once, when it is first used.
os.environ["LSLAPICFG"] = str(Path(__file__).resolve().parents[1] / "tutorials" / "lsl_local.cfg")
mpl.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """Leave the cores to the test workers."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _quiet_mne():
    import matplotlib.pyplot as plt

    with mne.use_log_level("error"):
        yield
    plt.close("all")


@pytest.fixture(autouse=True)
def _causes_only_where_tested(request, monkeypatch):
    """Spare each log the fits of four more kinds, in tests that never read their findings."""
    if request.path.name != "test_quality.py" and request.path.parent.name != "cli":
        monkeypatch.setattr("mne_mgwd.pipeline.assess._causes", lambda *_: ())


@pytest.fixture(params=["adaptive", "paper"])
def method(request):
    return request.param


@pytest.fixture(params=["raw", "epochs", "evoked"])
def kind(request):
    return request.param


@pytest.fixture
def recordings():
    folder = os.environ.get("MNE_MGWD_RECORDINGS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MNE_MGWD_RECORDINGS to the folder of public recordings")
    return Path(folder)


@pytest.fixture
def read(recordings):
    return lambda name: mne.io.read_raw_fif(recordings / f"{name}_raw.fif", preload=True)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(out):
    """Return ``mne-mgwd denoise`` into ``out``, as a function of its words."""
    return lambda *words: main(["denoise", *map(str, words), "--out-dir", str(out)])
