"""What a stream gains at each delay, and how long a chunk takes."""

import time

import numpy as np
from common import markdown_table, parser, publish
from protocols import Raw, planted_erp, read_eeg, with_data

from mne_mgwd import MGWD

NAMES = ("p300_64_session10", "visual32", "p300_4", "n170_muse_s1", "p300_gtec_s2", "ssvep20_dry")
DELAYS = (0.1, 0.25, 0.5, None)
_CHUNK = 0.04


def score(model: MGWD, raw: Raw, delay: float | None) -> tuple[float, float, list[float]]:
    """Return the gain, the amplitude kept, and the seconds of each chunk. None is offline."""
    times = []

    def stream(given: Raw) -> Raw:
        live, chunks = model.live(delay=delay), []
        x = np.pad(given.get_data(), ((0, 0), (0, live.n_delay)), "edge")
        for chunk in np.array_split(x, round(given.times[-1] / _CHUNK), axis=1):
            start = time.perf_counter()
            chunks.append(live.push(chunk))
            times.append(time.perf_counter() - start)
        return with_data(given, np.hstack(chunks)[:, live.n_delay :])

    found = planted_erp(raw, lambda _: stream if delay else model.transform)
    return found.gain, found.kept, times


def main() -> None:
    """Print the table."""
    args = parser(__doc__).parse_args()
    names, first, seconds = (NAMES[1:2], 20, 32) if args.tiny else (NAMES, 60, 180)
    raws = [read_eeg(args.recordings, name, seconds) for name in names]
    pairs = [(MGWD(noise="auto").fit(r.copy().crop(0, first)), r.crop(first)) for r in raws]
    rows = []
    for delay in DELAYS:
        gains, kept, times = zip(*(score(*pair, delay) for pair in pairs), strict=True)
        cells = [f"{f(gains):+.1f}" for f in (np.mean, np.median)] + [f"{np.mean(kept):.0%}"]
        cells += [f"{1e3 * f(times[0]):.1f}" if delay else "" for f in (np.median, np.mean, np.max)]
        rows.append([f"{delay} s" if delay else "Offline", *cells])
    header = [
        "Delay",
        "Mean gain (dB)",
        "Median gain",
        "Kept",
        "Median (ms)",
        "Mean (ms)",
        "Worst (ms)",
    ]
    publish(args.out_dir, "live", markdown_table(header, rows))


if __name__ == "__main__":
    main()
