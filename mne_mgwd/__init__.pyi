from . import simulation
from .api import assess, denoise, denoise_array
from .denoise_log import DenoiseLog
from .estimator import MGWD
from .log.provenance import read_provenance
from .normality import multivariate_normality_test
from .report import add_to_report
from .viz.overlay import plot_overlay
from .viz.removed import plot_removed

__version__: str
__all__ = [
    "MGWD",
    "DenoiseLog",
    "add_to_report",
    "assess",
    "denoise",
    "denoise_array",
    "multivariate_normality_test",
    "plot_overlay",
    "plot_removed",
    "read_provenance",
    "simulation",
]
