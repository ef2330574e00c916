import pytest

import storagebid_lib as sb
from storagebid_lib.readers import read_series


@pytest.mark.parametrize("heading", ["load_mwh", "Demand (MW)", "Total load", "consumption [kWh]"])
def test_a_lone_load_column_is_not_taken_for_prices(tmp_path, heading):
    path = tmp_path / "site.csv"
    path.write_text(f"time,{heading}\n2024-01-01 00:00Z,3\n2024-01-01 01:00Z,4\n")
    with pytest.raises(sb.InputError, match=r"column=|unit="):
        sb.read_prices(path)
    with pytest.raises(sb.InputError, match=r"column=|unit="):
        read_series(path, to="per MWh")
    assert sb.read_prices(path, column=heading, unit="EUR/MWh").tolist() == [3, 4]
