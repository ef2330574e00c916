"""Shared fixtures, and the exercises' solutions as further nbval cells."""

import re
from collections import defaultdict
from pathlib import Path

import nbformat
import pytest
from nbval.plugin import IPyNbCell, IPyNbFile

ROOT = Path(__file__).parent


@pytest.fixture(scope="session")
def data() -> Path:
    return ROOT / "data"


@pytest.fixture(scope="session")
def real_exports() -> Path:
    folder = ROOT.parent / "shared" / "exports" / "real"
    if not folder.is_dir():
        pytest.skip("the operators' own files may not be shipped, and are not beside the checkout")
    return folder


@pytest.fixture(params=["highs", "glpk"])
def solver(request: pytest.FixtureRequest) -> str:
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> object:
    """Run the code of each folded solution in the notebook's kernel, after its last cell."""
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed:
        prose = "\n".join(c.source for c in collector.nb.cells if c.cell_type == "markdown")
        for number, folded in enumerate(re.findall(r"<details>.*?</details>", prose, re.S), 1):
            code = "\n".join(re.findall(r"```python\n(.*?)```", folded, re.S))
            report.result.append(
                IPyNbCell.from_parent(
                    collector,
                    name=f"Solution {number}",
                    cell_num=len(report.result),
                    cell=nbformat.v4.new_code_cell(code),
                    options=defaultdict(bool, check=False),
                )
            )
    return report
