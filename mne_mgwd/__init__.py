"""Multivariate goodness-of-fit wavelet denoising (MGWD) for MNE-Python."""

from importlib.metadata import version as _version

import lazy_loader as _lazy_loader

# The names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
__version__ = _version("mne-mgwd")
