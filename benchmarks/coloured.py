"""What noise="sensor" and a recording of the noise cost, and how many channels the first needs."""

from pathlib import Path

import numpy as np
from common import markdown_table, parser, publish, replaced
from costs import SFREQ, STRUCTURE, TIMES, background, patch
from protocols import DENSE, own_noise, read_eeg, snr_gain, with_data

from mne_mgwd import denoise, denoise_array
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import output_snr


def coloured_noise(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Return 5 µV of 1/f noise that is independent between channels and epochs."""
    spectrum = np.fft.rfft(rng.standard_normal(shape))
    x = np.fft.irfft(spectrum / np.sqrt(1 + np.fft.rfftfreq(shape[-1], 1 / SFREQ)))
    return 5 * x / x.std()


def costs(n_epochs: int) -> str:
    """Return coherence, rank and the fate of focal sources, for both kinds."""
    rng = np.random.default_rng(0)
    brain = background(n_epochs, rng)
    noisy, room = brain + coloured_noise(brain.shape, rng), coloured_noise(brain.shape, rng)

    def cleaned(x: Floats) -> list[Floats]:
        return [denoise_array(x, noise=noise, sfreq=SFREQ) for noise in ("sensor", room)]

    results = cleaned(noisy)
    rows = [[name, *map(measure, (brain, noisy, *results))] for name, measure in STRUCTURE.items()]
    rhythm = 5 * np.sin(2 * np.pi * (20 * TIMES + rng.random((n_epochs, 1, 1))))
    for where, width in (("one channel", 0.01), ("about three", 1.0), ("about ten", 4.0)):
        source = patch(8, width) * rhythm
        left = (a - b for a, b in zip(cleaned(noisy + source), results, strict=True))
        shares = [f"{np.sum(x * source) / np.sum(source**2):.0%}" for x in left]
        rows.append([f"Amplitude of 5 µV at 20 Hz in {where}", "100%", "100%", *shares])
    return markdown_table(["Measure", "Truth", "Noisy", "Sensor", "Recording"], rows)


def channel_limit(folder: Path, counts: tuple[int, ...]) -> str:
    """Return what evenly spread subsets of dense EEG lose when clean, and gain when noisy."""
    raws, rows = [read_eeg(folder, name, 60, None) for name in DENSE], []
    for count in counts:
        fidelity, gains = [], []
        for whole in raws:
            raw = whole.copy().pick(np.linspace(0, len(whole.ch_names) - 1, count).astype(int))
            truth = raw.get_data()
            noisy = with_data(raw, truth + own_noise(folder, raw, "em"))
            with replaced({"kinds.sensor.factors.FEWEST_CHANNELS": 2}):
                fidelity.append(output_snr(truth, denoise(raw, noise="sensor").get_data()).mean())
                gains.append(snr_gain(truth, noisy, denoise(noisy, noise="sensor")))
        rows.append([str(count), *(" / ".join(f"{x:.1f}" for x in y) for y in (fidelity, gains))])
    return markdown_table(
        ["Channels", "Clean data come back at (dB)", "Gain with noise (dB)"], rows
    )


def main() -> None:
    """Print both tables."""
    args = parser(__doc__).parse_args()
    publish(args.out_dir, "costs-coloured", costs(10 if args.tiny else 200))
    counts = (4,) if args.tiny else (4, 8, 12, 16, 20, 30)
    publish(args.out_dir, "costs-channels", channel_limit(args.recordings, counts))


if __name__ == "__main__":
    main()
