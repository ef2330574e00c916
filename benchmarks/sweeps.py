"""Sweeps: the gain from a second job, the cost of a point beside bare papermill, import time.

The sweeps are timed as whole commands, start-up and plot included, each into a new folder.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import papermill

from storagebid_lib.workbook.catalogue import find_notebook
from storagebid_lib.workbook.pool import cores

from .harness import report, skip, timed

NOTEBOOK = 6
CAPACITIES_MWH = [tenths / 10 for tenths in range(3, 19)]
COMMAND = "import sys; from storagebid_lib.workbook.cli import main; sys.exit(main())"


def python_s(code: str, *arguments: object, repeats: int = 1) -> float:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats)[0]


def sweep_s(jobs: int, out: Path) -> float:
    grid = f"capacity_mwh={','.join(map(str, CAPACITIES_MWH))}"
    fixed = ("-p", "side_studies", "false")
    return python_s(
        COMMAND, "sweep", NOTEBOOK, "--grid", grid, *fixed, "--jobs", jobs, "--out", out
    )


def papermill_point_s(out: Path) -> float:
    """The mean over a spread of the same points, with papermill already imported."""
    path, capacities = find_notebook(NOTEBOOK).path, CAPACITIES_MWH[1::4]

    def run() -> None:
        for capacity in capacities:
            parameters = {"capacity_mwh": capacity, "side_studies": False}
            papermill.execute_notebook(
                path,
                out / "bare.ipynb",
                parameters,
                progress_bar=False,
                extra_arguments=["--log-level=ERROR"],
            )

    return timed(run, repeats=1)[0] / len(capacities)


def main() -> None:
    seconds = python_s("import storagebid_lib", repeats=5)
    report(
        "`import storagebid_lib`, Python's start included", f"{seconds:.2f} s", "1 s", seconds <= 1
    )
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        # Bare papermill gets the one BLAS thread that a sweep's kernels have.
        os.environ.update(STORAGEBID_OUT=scratch, OPENBLAS_NUM_THREADS="1")
        bare_s = papermill_point_s(out)
        one_s = sweep_s(1, out / "one")
        point_s = one_s / len(CAPACITIES_MWH)
        report(
            "A sweep's point against bare papermill",
            f"{point_s:.2f} s against {bare_s:.2f} s, {point_s / bare_s - 1:+.0%}",
            "+10%",
            point_s <= 1.1 * bare_s,
        )
        work = "16 points, two jobs against one"
        if cores() < 2:
            return skip(work, "one core")
        two_s = sweep_s(2, out / "two")
        measured = f"{two_s:.0f} s against {one_s:.0f} s, {one_s / two_s:.2f} times as fast"
        report(work, measured, "1.7 times", one_s >= 1.7 * two_s)


if __name__ == "__main__":
    main()
