"""The shape of the package: no import circle, and a light start."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import mne_mgwd
from mne_mgwd.kinds import KINDS

ROOT = Path(mne_mgwd.__file__).parent


def import_graph():
    """Map each module to those it imports anywhere: in functions and for typing too."""
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in files}
    graph = {}
    for name, path in files.items():
        found = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                names = (f"{base}.{alias.name}" for alias in node.names)
                found |= {full if full in modules else base for full in names}
        graph[name.removesuffix(".__init__")] = found
    return graph


def test_there_is_no_import_circle():
    graph = import_graph()
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("mne_mgwd.viz.scales") < order.index("mne_mgwd.denoise_log")


def test_the_arithmetic_knows_nothing_of_mne():
    inner = ("mne_mgwd.numerics", "mne_mgwd.engine")
    for name, imported in import_graph().items():
        own, allowed = name.split("."), inner
        if own[1:2] == ["kinds"] and len(own) == 4 and own[3] not in ("kind", "given"):
            allowed = (*inner, ".".join(own[:3]))
        elif not name.startswith(inner):
            continue
        assert not [i for i in imported if i.startswith("mne") and not i.startswith(allowed)], name


def test_only_the_list_names_a_kind():
    folders = tuple(path.partition(".kind:")[0] for path in KINDS.values())
    for name, imported in import_graph().items():
        for other in imported:
            assert not other.startswith(folders) or other.rpartition(".")[0] in name, name


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mne_mgwd", "denoise", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--out-dir" in done.stdout and "argparse" in imported
    assert not imported & {"mne", "numpy", "numba", "sklearn", "matplotlib"}
