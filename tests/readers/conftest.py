import io
import zipfile

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or a list of lines to a file, and give its path."""

    def write(content, name="file.csv", encoding="utf-8"):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture
def zipped():
    def zipped(members, method=zipfile.ZIP_DEFLATED):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", method) as archive:
            for name, content in members.items():
                archive.writestr(name, "\n".join(content) if isinstance(content, list) else content)
        return buffer.getvalue()

    return zipped


@pytest.fixture
def invent():
    """Distinct prices for whole local days, so that a value in the wrong place shows."""

    def invent(first_day, zone, minutes=60, days=3):
        ends = pd.date_range(first_day, periods=days + 1, tz=zone)[[0, -1]]
        index = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")
        cents = np.random.default_rng(0).choice(np.arange(-5000, 150_000), len(index), False)
        return pd.Series(cents / 100, index)

    return invent


@pytest.fixture
def same():
    def same(read, truth):
        assert str(read.index.tz) == str(truth.index.tz)
        assert list(read.index) == list(truth.index)
        np.testing.assert_allclose(read, truth, rtol=1e-12)

    return same
