"""Where the workbook's notebooks, data and results are."""

import os
from pathlib import Path

from ..errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]


def bundled_root() -> Path:
    """The folder that holds the shipped ``notebooks`` and ``data``, in a wheel or a checkout."""
    return PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent


def working_root() -> Path:
    """The working directory; or its parent, since JupyterLab starts kernels in ``notebooks``."""
    here = Path.cwd()
    return here.parent if here.name == "notebooks" else here


def find_input(path: str | os.PathLike[str]) -> Path:
    """Find a file or folder: as given, then in the working copy, then among the shipped data."""
    given = Path(path).expanduser()
    for root in (Path.cwd(), working_root(), bundled_root()):
        if str(path) and (root / given).exists():
            return root / given
    raise InputError(f"There is no file or folder {str(path)!r}, looking from {Path.cwd()}.")


def run_folder() -> Path:
    """Where a run goes unless told otherwise."""
    return Path(os.environ.get("STORAGEBID_OUT") or working_root() / "runs" / "latest")


def out_folder(notebook: str) -> Path:
    """Where a notebook writes its figures, tables and summary.

    A run names the subfolder itself, so a renamed copy does not write over its original's results.
    """
    return run_folder() / (os.environ.get("STORAGEBID_NOTEBOOK") or notebook)


def cache_folder() -> Path:
    """Where results that several notebooks share are kept."""
    return Path(os.environ.get("STORAGEBID_CACHE") or working_root() / "runs" / "cache")


def shown(path: Path) -> str:
    """A path for a message: relative if it lies under the working directory."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
