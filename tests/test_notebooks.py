"""The form that every notebook keeps. nbval checks what they compute."""

import base64
import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(params=sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture
def code(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def test_only_the_first_code_cell_is_tagged_and_it_holds_the_parameters(code):
    tags = [cell.metadata.get("tags", []) for cell in code]
    assert tags == [["parameters"]] + [[]] * (len(code) - 1)


def test_no_cell_escapes_nbval(code):
    assert not any("NBVAL" in cell.source for cell in code)


def test_outputs_are_complete_and_hold_no_warnings_or_local_paths(code):
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        text = output.get("text") or {k: v for k, v in output.data.items() if k != "image/png"}
        assert not re.search(r"(?<![\w.<])/(home|Users|tmp|root|work)/", str(text))


def test_there_is_one_panel_and_three_checked_exercises(path, code):
    assert sum("book.explore(" in cell.source for cell in code) == 1
    prose = "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")
    solutions = re.findall(r"<details>.*?</details>", prose, re.S)
    assert len(solutions) >= 3
    assert all("```python" in text and "assert " in text for text in solutions)


def test_the_figures_folder_matches_the_notebook(path, code):
    shown = [output.get("data", {}) for cell in code for output in cell.outputs]
    drawn = {base64.b64decode(data["image/png"]) for data in shown if "image/png" in data}
    assert {file.read_bytes() for file in (ROOT / "figures" / path.stem).glob("*.png")} == drawn
