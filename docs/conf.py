"""Sphinx configuration. The build needs no network."""

import os
from importlib.metadata import version as installed_version
from pathlib import Path

# LSL would otherwise search the whole network. It reads this once, when it is first used.
os.environ["LSLAPICFG"] = str(Path(__file__).resolve().parents[1] / "tutorials" / "lsl_local.cfg")

project = "mne-mgwd"
copyright = "2026, the mne-mgwd contributors"
release = installed_version("mne-mgwd")

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "benchmarks/tables"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "mne-mgwd"
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 8, "navbar_align": "left"}
html_sidebars = {
    page: []
    for page in ("usage", "citing", "live", "method", "api", "cli", "provenance", "contributing")
}

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    # Without a local copy of its data, the tutorials on real EEG are shown but not run.
    "filename_pattern": "." if os.environ.get("MNE_DATASETS_EEGBCI_PATH") else r"^(?!.*_real_)",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
}
