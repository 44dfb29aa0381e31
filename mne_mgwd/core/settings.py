"""The options and their limits. The command's help reads them, so nothing heavy is imported."""

from dataclasses import dataclass
from numbers import Integral, Real

METHODS = ("adaptive", "paper")
NOISES = ("auto", "bad_channels", "eyes", "artifacts", "sensor", "white")
#: What "auto" tries, in this order.
AUTO = ("bad_channels", "eyes", "artifacts", "sensor")
MAX_CHANNELS = 1024
MAX_LEVEL = 14
MAX_WINDOW = 32769
MIN_SAMPLES = 16
PFA_RANGE = (1e-5, 0.1)
_OBJECTS = {"sensor": "sensor noise", "auto": "more than steady noise"}
#: The kinds that are judged in frames of time, at scales that the sampling rate sets.
FRAMED = ("sensor", "artifacts")
#: The kinds that allow for idle channels, jumps and drift.
SURVEYED = (*FRAMED, "eyes")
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
    noise: str
    sfreq: float = 1.0
    n_threads: int = 1

    @property
    def shortest_drift(self) -> int:
        """The samples that a stretch needs for its slope to be kept as drift."""
        return round(_SHORTEST_DRIFT * self.sfreq) * (self.noise in SURVEYED)

    @classmethod
    def checked(
        cls,
        noise: object,
        method: str,
        wavelet: str,
        level: int | str,
        window: int | str,
        pfa: float,
    ) -> "Settings":
        """Check the options as users give them."""
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f'method must be "adaptive" or "paper", got {method!r}.')
        if isinstance(noise, str) and noise not in NOISES:
            raise ValueError(
                f"noise must be {', '.join(map(repr, NOISES))}, a recording of the noise, or a "
                f"list of these; got {noise!r}. To use a file, read it with MNE first."
            )
        noise = noise if isinstance(noise, str) else "recording"
        if method == "paper" and noise not in ("white", "recording"):
            raise ValueError(
                "The published method keeps or drops all channels at once, so it cannot remove "
                f'{_OBJECTS.get(noise, noise)}. Leave out method="paper".'
            )
        if isinstance(wavelet, str) and wavelet == "auto":
            # Short filters follow noise that comes and goes.
            wavelet = "db8" if noise == "white" else "sym4"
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
            noise,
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
