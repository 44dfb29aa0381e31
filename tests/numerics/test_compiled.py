import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from mne_mgwd.numerics.lowpass import low_passed
print(low_passed(np.full((4, 1), 9.0), 0.5).mean().round(6))
"""
LOG = "import mne, mne_mgwd; mne.set_log_level('INFO')\n"
READ_ONLY = """
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError
tempfile.TemporaryFile = refuse
import builtins, os
os.makedirs, read = refuse, open
builtins.open = lambda f, mode="r", *a, **k: (refuse if "w" in mode else read)(f, mode, *a, **k)
"""


def run(folder, before=""):
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", before + SCRIPT]
    return subprocess.run(command, env=env, capture_output=True, text=True).stdout.strip()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_written_again(tmp_path, suffix):
    run(tmp_path)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(file, 40)
    assert run(tmp_path) == "9.0"
    assert file.stat().st_size > 40


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
def test_a_cache_that_cannot_be_written(tmp_path):
    assert run(tmp_path, "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (99, 99))") == "9.0"


def test_a_changed_kernel_or_constant_reaches_its_callers_in_other_files(tmp_path):
    start = "from mne_mgwd.numerics.compiled import kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{start}from inner import inner\n@kernel\ndef outer(x):\n    return inner(x)\n"
    )
    for factor, sign, want in [(2, "*", "6"), (5, "*", "15"), (5, "+", "8")]:
        (tmp_path / "inner.py").write_text(
            f"{start}K = {factor}\n@kernel\ndef inner(x):\n    return K {sign} x\n"
        )
        script = f"import sys; sys.path.append({str(tmp_path)!r}); from outer import outer"
        assert run(tmp_path, f"{script}; sys.exit(print(outer(3)))") == want
    assert list(tmp_path.rglob("outer*.nbc"))


def test_compiling_is_announced_once_and_a_read_only_cache_is_used(tmp_path):
    other_type = f"{SCRIPT}low_passed(np.ones((4, 1), 'f4'), 0.5)"
    said, *results = run(tmp_path, LOG + other_type).splitlines()
    assert "compiling" in said
    assert results == ["9.0", "9.0"]
    assert run(tmp_path, LOG + READ_ONLY) == "9.0"


def test_no_folder_for_a_cache(tmp_path):
    assert run(tmp_path / "missing", LOG + READ_ONLY).endswith("9.0")
    assert not list(tmp_path.rglob("lowpass*"))


@pytest.mark.parametrize(("before", "after"), [("enable", "True"), ("disable", "False")])
def test_compiling_leaves_the_garbage_collector_as_it_was(tmp_path, before, after):
    script = f"import gc; gc.{before}(){SCRIPT}print(gc.isenabled()); exit()"
    assert run(tmp_path, script).split() == ["9.0", after]
