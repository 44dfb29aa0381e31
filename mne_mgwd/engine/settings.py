"""The options and their limits. The command's help reads them, so nothing heavy is imported."""

from dataclasses import dataclass
from numbers import Integral, Real

METHODS = ("adaptive", "paper")
MAX_CHANNELS = 1024
MAX_LEVEL = 14
MAX_WINDOW = 32769
MIN_SAMPLES = 16
PFA_RANGE = (1e-5, 0.1)
#: In fewer seconds, a slope cannot be told from the flank of a blink.
_SHORTEST_DRIFT = 3.5
DEFAULT_SKIP = ("edge", "bad_acq_skip", "boundary", "new segment")


@dataclass(frozen=True)
class Settings:
    """Valid options. ``level`` and ``window`` are None where the method chooses.

    ``sfreq``, and the ``n_threads`` of the fit, are filled in when the data are known.
    """

    method: str
    wavelet: str
    level: int | None
    window: int | None
    pfa: float
    sfreq: float = 1.0
    n_threads: int = 1

    @property
    def shortest_drift(self) -> int:
        """The samples that a stretch needs for its slope to be kept as drift."""
        return round(_SHORTEST_DRIFT * self.sfreq)

    @classmethod
    def checked(
        cls, method: str, wavelet: str, level: int | str, window: int | str, pfa: float
    ) -> "Settings":
        """Check the options as users give them."""
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f'method must be "adaptive" or "paper", got {method!r}.')
        if not isinstance(pfa, Real) or not PFA_RANGE[0] <= float(pfa) <= PFA_RANGE[1]:
            raise ValueError(
                f"pfa, the false-alarm probability, must be a number from {PFA_RANGE[0]:g} to "
                f"{PFA_RANGE[1]:g}, got {pfa!r}."
            )
        return cls(
            method,
            _orthogonal_wavelet(wavelet),
            _auto_or_count("level", level, 1, MAX_LEVEL),
            _auto_or_count("window", window, 3, MAX_WINDOW),
            float(pfa),
        )


def _orthogonal_wavelet(wavelet: object) -> str:
    import pywt

    name = wavelet.name if isinstance(wavelet, pywt.Wavelet) else wavelet
    known = [n for family in ("haar", "db", "sym", "coif", "dmey") for n in pywt.wavelist(family)]
    if not isinstance(name, str) or name.lower() not in known:
        raise ValueError(
            f"wavelet must name an orthogonal wavelet, got {wavelet!r}. Use one of PyWavelets' "
            'families haar, db, sym, coif or dmey, such as "db8" or "sym6".'
        )
    return name.lower()


def _auto_or_count(name: str, value: int | str, lowest: int, highest: int) -> int | None:
    if isinstance(value, str) and value == "auto":
        return None
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_integer or not lowest <= int(value) <= highest:
        raise ValueError(
            f'{name} must be "auto" or an integer from {lowest} to {highest}, got {value!r}.'
        )
    return int(value)
