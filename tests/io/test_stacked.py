"""Files of stacked imputations, as mice, SPSS, SAS and Stata write them."""

import json
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import REFERENCE, WRITERS

FIT = "--model cox --time time --event event --penalty none --json"
EXPECTED = json.loads((REFERENCE / "imputed_fits.json").read_text())["cox"]["coefficients"]
ROWS = pd.read_csv(REFERENCE / "imputed.csv").drop(columns="binary")


def as_mlong(rows):
    incomplete = rows[".id"][rows.isna().any(axis=1)]
    kept = rows[(rows[".imp"] == 0) | rows[".id"].isin(incomplete)]
    return kept.rename(columns={".imp": "_mi_m", ".id": "_mi_id"}).assign(_mi_miss=0)


LAYOUTS = {
    "mice.csv": ROWS,
    "shuffled.parquet": ROWS.sample(frac=1, random_state=0),
    "without_original.xlsx": ROWS[ROWS[".imp"] > 0],
    "spss.sav": ROWS.drop(columns=".id").rename(columns={".imp": "Imputation_"}),
    "sas.csv": ROWS[ROWS[".imp"] > 0].drop(columns=".id").rename(columns={".imp": "_Imputation_"}),
    "sas_through_r.csv": ROWS.drop(columns=".id").rename(columns={".imp": "X_Imputation_"}),
    "flong.dta": ROWS.rename(columns={".imp": "_mi_m", ".id": "_mi_id"}),
    "mlong.dta": as_mlong(ROWS),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_answer_of_mice(name, cli):
    WRITERS[name.split(".")[1]](LAYOUTS[name], name)
    found = cli("fit", name, FIT).json()
    assert found["coefficients"] == pytest.approx(EXPECTED, abs=1e-6) and found["n"] == 240


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS.drop(index=500), ["other subjects"]),
        (ROWS.assign(time=ROWS.time + (ROWS.index == 500)), ["differ in time"]),
        (ROWS.assign(time=ROWS.time.mask(ROWS.index == 5)), ["outcome"]),
        (ROWS.assign(x1=ROWS.x1.mask(ROWS.index == 500)), ["x1"]),
    ],
)
def test_imputations_that_disagree_are_refused(rows, words, cli):
    rows.to_csv("data.csv", index=False)
    cli("fit data.csv", FIT).refuses(*words)


def test_a_file_with_gaps_is_fitted_validated_tabled_and_saved_in_one_command(cli):
    ROWS[:240].drop(columns=[".imp", ".id"]).to_csv("data.csv", index=False)
    assert "give --impute" in cli("fit data.csv", FIT).err
    validation = "--validate --validate-folds 3 --validate-repeats 1 --jobs 1 --test data.csv"
    found = cli(
        "fit data.csv --impute 3 --table t.md --save fit.json --output p.html", FIT, validation
    )
    assert found.json()["n"] == 240 and "240 subjects" in Path("t.md").read_text()
    assert "Missing values" in Path("p.html").read_text()
    predicted = pd.read_csv(StringIO(cli("predict fit.json data.csv --times 1").out))
    assert len(predicted) == 240 and np.isfinite(predicted).all(axis=None)


def test_visits_are_imputed_without_a_column_of_follow_up(cli):
    rows = pd.read_csv(REFERENCE / "casek.csv").drop(columns="follow_up").dropna()
    rows.assign(z1=rows.z1.mask(rows.id % 7 == 0)).to_csv("data.csv", index=False)
    options = "--model casek --id id --visit visit --occurred occurred --penalty none --json"
    assert cli("fit data.csv --impute 2", options).json()["n"] == rows.id.nunique()


def test_a_single_imputation_is_warned_of(cli):
    ROWS[:480].to_csv("data.csv", index=False)
    assert "one imputation takes its values as known" in cli("fit data.csv", FIT).err
