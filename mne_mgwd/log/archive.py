"""What saved logs and fits are kept in: an npz archive of arrays and one JSON header."""

import json
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ..files import staged

#: Measured values hardly compress. The spare bytes are for identity matrices, which do.
_MOST_PACKED, _SPARE_BYTES = 50, 2**27


class NewerFileError(ValueError):
    """A file is from a later release."""


def write_archive(path: Path, header: Any, arrays: dict[str, Any], overwrite: bool) -> None:
    """Write ``header`` and ``arrays`` to ``path``."""
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True, or choose another name.")
    with staged(path) as draft, draft.open("wb") as file:
        encoded = np.frombuffer(json.dumps(header).encode(), np.uint8)
        np.savez_compressed(file, header=encoded, **arrays)


def read_archive(
    path: Path, kind: str, form: str | None, newest: int
) -> tuple[Any, dict[str, Any]]:
    """Return the header and the arrays that ``kind.save`` wrote, whose format is named ``form``."""
    with path.open("rb") as file:
        try:
            n_bytes = sum(member.file_size for member in ZipFile(file).infolist())
            if n_bytes > _SPARE_BYTES + _MOST_PACKED * path.stat().st_size:
                raise ValueError(f"it would unpack to {n_bytes / 1e6:.0f} MB")
            arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
            header = json.loads(arrays.pop("header").tobytes())
            if header.get("format") != form:
                raise ValueError("logs open with DenoiseLog.load, and fits with MGWD.load")
            is_newer = header["version"] > newest
        except Exception as error:  # damage shows in zip, zlib or JSON
            raise damaged(path, kind, error) from None
    if is_newer:
        raise NewerFileError(
            f"{path} has format version {header['version']}, and this mne-mgwd reads up to "
            f"{newest}. Upgrade mne-mgwd."
        )
    return header, arrays


def damaged(path: Path, kind: str, cause: Exception) -> ValueError:
    """Return the error for a file that is no saved ``kind``."""
    remedy = f"Pass a file that {kind}.save wrote."
    return ValueError(f"{path} is not a saved {kind}, or is damaged ({cause}). {remedy}")
