import pandas as pd

from storagebid_lib.workbook.files import write_csv


def test_no_text_in_a_csv_runs_as_a_formula_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame(
        {"=a": ["=1+1", "-2"], "mixed": [-1, "@b"], "mw": [-0.5, 1e-9]},
        index=pd.MultiIndex.from_tuples([("+c", -1), ("d", 2)], names=["-e", "hour"]),
    ).assign(kind=pd.Categorical(["=f", "g"]))
    before = table.copy()

    write_csv(tmp_path / "table.csv", table)

    assert (tmp_path / "table.csv").read_text().splitlines() == [
        "'-e,hour,'=a,mixed,mw,kind",
        "'+c,-1,'=1+1,-1,-0.5,'=f",
        "d,2,-2,'@b,1e-09,g",
    ]
    assert table.equals(before)
