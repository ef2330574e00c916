"""Running the notebooks: the command line, runs, sweeps, and what a notebook needs from them."""

from typing import Any


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that neither `storagebid --help` nor a kernel waits for papermill.
    if name != "sweep":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .sweeps import sweep

    return sweep
