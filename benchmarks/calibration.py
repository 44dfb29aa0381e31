"""The share of pure correlated Gaussian noise that is kept, as a multiple of ``pfa``."""

import numpy as np
from common import as_raw, markdown_table, parser, publish
from joblib import Parallel, delayed

from mne_mgwd import denoise
from mne_mgwd.numerics.arrays import Floats

PFA = 0.005
#: Channels, samples, and draws for the published method. With many channels a whole scale is
#: one window, so a draw is a single toss and thousands are needed.
CASES = (
    (1, 4096, 4000),
    (1, 65536, 400),
    (2, 4096, 4000),
    (2, 65536, 400),
    (8, 4096, 4000),
    (8, 65536, 800),
    (32, 4096, 4000),
    (32, 65536, 1500),
    (64, 4096, 4000),
    (64, 65536, 1500),
)


def share_kept(n_channels: int, n_times: int, method: str, seed: int) -> Floats:
    """Return one draw's share kept at each of five scales."""
    rng = np.random.default_rng([n_channels, n_times, seed])
    draws = rng.standard_normal((n_channels + 1, n_times))
    raw = as_raw((draws[1:] + draws[0]) * rng.uniform(0.3, 3, (n_channels, 1)), 256.0)
    log = denoise(raw, method=method, level=5, pfa=PFA, return_log=True, verbose="error")[1]
    return 1 - log.rejected_fraction["eeg"]


def main() -> None:
    """Print the table."""
    args, rows = parser(__doc__).parse_args(), []
    for method, fewer in (("paper", 1), ("adaptive", 20)):
        for n_channels, n_times, most in CASES[:1] if args.tiny else CASES:
            n_draws = 3 if args.tiny else most // fewer
            jobs = (delayed(share_kept)(n_channels, n_times, method, i) for i in range(n_draws))
            ratios = np.array(Parallel(1 if args.tiny else -1)(jobs)) / PFA
            errors = ratios.std(axis=0, ddof=1) / np.sqrt(n_draws)
            cells = [f"{r:.2f} ± {e:.2f}" for r, e in zip(ratios.mean(axis=0), errors, strict=True)]
            rows.append([method, f"{n_channels} × {n_times}", str(n_draws), *cells])
    header = ["Method", "Data", "Draws", *(f"Scale {scale}" for scale in range(1, 6))]
    publish(args.out_dir, "calibration", markdown_table(header, rows))


if __name__ == "__main__":
    main()
