"""The walls between folders. import-linter holds their order, and ruff the private attributes."""

import ast
import importlib
from pathlib import Path

import necklace as nk

ROOT = Path(__file__).parent.parent
FOLDERS = {path.parent.name for path in ROOT.glob("necklace/*/__init__.py")}


def trespasses(source, home):
    """The imports that reach past another folder's list. ``home`` is None outside the package."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (a.name for a in node.names if a.name.startswith("necklace."))
        if not isinstance(node, ast.ImportFrom):
            continue
        path = (node.module or "").split(".")
        if node.level != 2 and path[0] != "necklace":
            continue
        folder, *inner = path[node.level != 2 :] or [""]
        allowed = [*nk.__all__, "baselines", "__version__"]
        allowed += [*FOLDERS] if home else []
        if folder in FOLDERS and (home or folder == "baselines"):
            allowed = importlib.import_module(f"necklace.{folder}").__all__
        elif folder and home:  # the ground floor's single modules
            continue
        if inner or (folder and not home and folder != "baselines"):
            yield node.module
        else:
            yield from (alias.name for alias in node.names if alias.name not in allowed)


def test_folders_use_only_each_others_lists_and_analyses_only_public_names():
    files = {path: path.parent.name for path in ROOT.glob("necklace/*/*.py")}
    files |= dict.fromkeys(ROOT.glob("analyses/*.py"))
    found = {p: list(trespasses(p.read_text(encoding="utf-8"), h)) for p, h in files.items()}
    assert {name: each for name, each in found.items() if each} == {}


def test_a_trespass_is_seen():
    assert list(trespasses("from ..solver._plan import Plan", "spectra")) == ["solver._plan"]
    assert list(trespasses("from ..solver import Plan, solve", "spectra")) == ["Plan"]
    assert list(trespasses("from necklace.solver import solve", None)) == ["necklace.solver"]
