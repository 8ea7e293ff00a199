"""Only a declared order, and never that of the rows, decides a factor's reference level."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from bar_sim import LinearModel
from bar_sim.io.dataset import Options, read_dataset

ARMS = ["placebo", "Low", "high"]
KINDS = {"sorted": (pl.Categorical, ["high", "Low", "placebo"]), "declared": (pl.Enum(ARMS), ARMS)}


def frame_of(levels, kind):
    rng = np.random.default_rng(0)
    arm = pl.Series(np.resize(levels, 30).tolist(), dtype=kind)
    return pl.DataFrame({"time": rng.exponential(size=30), "event": [1] * 30, "arm": arm})


@pytest.mark.parametrize("rows", [ARMS, ARMS[::-1], ["Low", "placebo", "high"]])
@pytest.mark.parametrize("kind", KINDS)
def test_a_polars_frame_and_what_is_made_of_it(kind, rows, tmp_path):
    frame, (reference, *others) = frame_of(rows, KINDS[kind][0]), KINDS[kind][1]
    x = frame.select("arm")
    for same in (x, x.to_arrow(), x.to_arrow().to_pandas(types_mapper=pd.ArrowDtype)):
        fit = LinearModel("none").fit(same, frame["time"].to_numpy())
        assert fit.coef_names_ == [f"arm={level}" for level in others]
    for options in ({}, {"row_group_size": 2}, {"use_pyarrow": True}):
        frame.write_parquet(path := tmp_path / "d.parquet", **options)
        data = read_dataset(
            path, {"time": "time", "event": "event"}, Options(), lambda note: None, "right_censored"
        )
        assert data.X.coding.encoding.levels["arm"] == [reference, *others]


def test_levels_that_are_numbers_go_by_size():
    frame = frame_of(["10", "9", "other"], pl.Categorical)
    fit = LinearModel("none").fit(frame.select("arm"), frame["time"].to_numpy())
    assert fit.coef_names_ == ["arm=10", "arm=other"]


def test_a_pandas_categorical_keeps_its_order_in_parquet(tmp_path):
    frame = frame_of(ARMS[::-1], pl.String).to_pandas()
    frame.assign(arm=pd.Categorical(frame.arm, ARMS)).to_parquet(path := tmp_path / "d.parquet")
    data = read_dataset(
        path, {"time": "time", "event": "event"}, Options(), lambda note: None, "right_censored"
    )
    assert data.X.coding.encoding.levels["arm"] == ARMS
