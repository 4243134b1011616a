"""Pooled studies keep distinct names, and never pass simulated data off as real."""

import pytest

import wristlab
from support import noisy_table, write_small_study
from wristlab.preprocessing.studies.study import SIMULATED_MARK

pytestmark = pytest.mark.usefixtures("no_report")


def test_namesakes_do_not_take_another_studys_name(tmp_path):
    paths = [tmp_path / name for name in ("x/site.parquet", "y/site.parquet", "z/site-1.parquet")]
    for people, path in enumerate(paths, 1):
        path.parent.mkdir()
        noisy_table(people, 60, seed=people).to_parquet(path)
    studies = wristlab.train(paths, tmp_path / "out", cv="study", trees=2).metrics["per_study"]
    assert {name: study["participants"] for name, study in studies.items()} == {"site-1-1": 1, "site-2": 2, "site-1": 3}


@pytest.mark.parametrize(("marked", "expected"), [("", False), ("a", True), ("b", True)])
def test_one_simulated_study_makes_the_pool_simulated(tmp_path, marked, expected):
    studies = [write_small_study(tmp_path / name, people=1, bout_s=10) for name in "ab"]
    if marked:
        (tmp_path / marked / SIMULATED_MARK).touch()
    result = wristlab.train(studies, tmp_path / "out", cv="none", epoch_s=10, trees=2, jobs=1)
    assert result.metrics["simulated"] is expected
    assert result.model.describe()["training"]["simulated"] is expected
