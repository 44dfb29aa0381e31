import pytest

from mne_mgwd.cli import main


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(out):
    return lambda *words: main(["denoise", *map(str, words), "--out-dir", str(out)])
