"""What denoising costs: weak effects, coherence, rank, onsets and stop bands."""

from collections.abc import Callable

import mne
import numpy as np
from common import markdown_table, parser, publish
from scipy import signal

from mne_mgwd import denoise_array
from mne_mgwd.numerics.arrays import Floats

SFREQ, N_CHANNELS, N_TIMES = 1000.0, 32, 1000
TIMES = np.arange(N_TIMES) / SFREQ
NOISE_LEVELS = (1, 3, 10, 30)
METHODS = ("adaptive", "paper")
#: The edges of each filter, and the part of its stop band that is measured.
STOP_BANDS = {
    "Band-stop, 40 to 60 Hz": ((65, 35), (48, 52)),
    "Low-pass, 100 Hz": ((None, 100), (130, 160)),
}


def patch(centre: float, width: float) -> Floats:
    """Return a smooth pattern over a line of channels, 1 at its centre."""
    return np.exp(-0.5 * ((np.arange(N_CHANNELS) - centre) / width) ** 2)[:, None]


def bump(centre: float, width: float) -> Floats:
    """Return a Gaussian in time."""
    return np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


def background(n_epochs: int, rng: np.random.Generator) -> Floats:
    """Return epochs of ten overlapping 1/f sources, 10 µV in the mean channel."""
    freqs = np.fft.rfftfreq(n_epochs * N_TIMES, 1 / SFREQ)
    sources = np.fft.irfft(np.fft.rfft(rng.standard_normal((10, n_epochs * N_TIMES))) / (1 + freqs))
    x = np.hstack([patch(centre, 4) for centre in np.linspace(0, N_CHANNELS, 10)]) @ sources
    return (10 * x / x.std()).reshape(N_CHANNELS, n_epochs, N_TIMES).swapaxes(0, 1)


def effects(n_epochs: int) -> dict[str, Floats]:
    """Return each effect in every epoch, in µV."""
    every, rare = np.ones((n_epochs, 1, 1)), (np.arange(n_epochs) % 10 == 0)[:, None, None]
    chirp = signal.chirp(TIMES - 0.47, 80, 0.06, 250)
    return {
        "ERP, 2 µV": every * 2 * patch(20, 4) * bump(0.3, 0.025),
        "40 Hz steady state, 0.5 µV": every * 0.5 * patch(12, 4) * np.sin(80 * np.pi * TIMES),
        "80–250 Hz burst, 10 µV": rare * 10 * patch(8, 1) * bump(0.5, 0.012) * chirp,
    }


def response(effect: Floats, rest: Floats, method: str) -> Floats:
    """Return what an effect adds to the result, with all else the same."""
    return denoise_array(rest + effect, method=method) - denoise_array(rest, method=method)


def coherence(x: Floats, first: int, second: int, low: float, high: float) -> float:
    """Return the mean squared coherence of two channels in a band, over epochs."""
    a, b = (np.fft.rfft(x[:, channel] * np.hanning(N_TIMES)) for channel in (first, second))
    shared = np.abs(np.mean(a * b.conj(), axis=0)) ** 2
    values = shared / np.mean(np.abs(a) ** 2, axis=0) / np.mean(np.abs(b) ** 2, axis=0)
    freqs = np.fft.rfftfreq(N_TIMES, 1 / SFREQ)
    return float(values[(freqs >= low) & (freqs <= high)].mean())


def eigenvalues(x: Floats) -> Floats:
    """Return the channel covariance's eigenvalues, largest first."""
    return np.linalg.eigvalsh(np.cov(np.hstack(x)))[::-1]


STRUCTURE: dict[str, Callable[[Floats], str]] = {
    "Coherence, neighbours, 8–12 Hz": lambda x: f"{coherence(x, 15, 17, 8, 12):.2f}",
    "Coherence, neighbours, 30–45 Hz": lambda x: f"{coherence(x, 15, 17, 30, 45):.2f}",
    "Coherence, distant, 8–12 Hz": lambda x: f"{coherence(x, 4, 27, 8, 12):.2f}",
    "Coherence, distant, 30–45 Hz": lambda x: f"{coherence(x, 4, 27, 30, 45):.2f}",
    "Numerical rank": lambda x: str(np.sum(eigenvalues(x) > 1e-12 * eigenvalues(x)[0])),
    "Components for 99% of the variance": lambda x: str(
        1 + np.sum(eigenvalues(x).cumsum() < 0.99 * eigenvalues(x).sum())
    ),
}


def main() -> None:
    """Print the tables."""
    args = parser(__doc__).parse_args()
    n_epochs, rng = 10 if args.tiny else 200, np.random.default_rng(0)
    brain = background(n_epochs, rng)
    noise = rng.standard_normal(brain.shape)

    rows = []
    for name, effect in effects(n_epochs).items():
        for method in METHODS:
            left = (response(effect, brain + level * noise, method) for level in NOISE_LEVELS)
            rows.append(
                [name, method, *(f"{np.sum(x * effect) / np.sum(effect**2):.0%}" for x in left)]
            )
    header = ["Effect", "Method", *(f"{level} µV of noise" for level in NOISE_LEVELS)]
    publish(args.out_dir, "costs-effects", markdown_table(header, rows))

    noisy = brain + 10 * noise
    versions = [brain, noisy, *(denoise_array(noisy, method=method) for method in METHODS)]
    rows = [[name, *map(measure, versions)] for name, measure in STRUCTURE.items()]
    header = ["Measure", "Truth", "Noisy", *METHODS]
    publish(args.out_dir, "costs-structure", markdown_table(header, rows))

    onset = 20 * patch(20, 4) * np.exp(-np.abs(TIMES - 0.5) / 0.05) * (TIMES >= 0.5)
    curves = {m: response(onset, noisy, m).mean(axis=0)[20] for m in METHODS}
    curves["40 Hz low-pass"] = mne.filter.filter_data(onset[20], SFREQ, None, 40)
    spans = ((490, 500), (450, 490), (300, 450))
    rows = [
        [name, *(f"{np.abs(x[a:b]).max() / 20:.1%}" for a, b in spans)]
        for name, x in curves.items()
    ]
    header = ["Method", *(f"{500 - a} to {500 - b} ms before" for a, b in spans)]
    publish(args.out_dir, "costs-onset", markdown_table(header, rows))

    rows = []
    for name, (edges, inside) in STOP_BANDS.items():
        given = mne.filter.filter_data(np.hstack(noisy), SFREQ, *edges)
        freqs, whole = signal.welch(np.hstack(noisy), SFREQ, "blackman", 4000)
        chosen = (freqs >= inside[0]) & (freqs <= inside[1])
        results = [given, *(denoise_array(given, method=m, sfreq=SFREQ) for m in METHODS)]
        powers = (signal.welch(x, SFREQ, "blackman", 4000)[1][:, chosen].sum() for x in results)
        rows.append(
            [name, *(f"{10 * np.log10(p / whole[:, chosen].sum()):.0f} dB" for p in powers)]
        )
    publish(args.out_dir, "costs-stop-bands", markdown_table(["Filter", "Input", *METHODS], rows))


if __name__ == "__main__":
    main()
