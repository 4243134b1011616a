"""No run removes a file that it does not replace, or replaces its own input."""

import pytest

import wristlab
from support import files_in, noisy_table
from wristlab.data_schemas.writing.files import write_json
from wristlab.experiments.runs.folder import RunFolder

pytestmark = pytest.mark.usefixtures("no_report")


def test_evaluating_into_the_models_folder_keeps_the_model(tmp_path, caplog):
    wristlab.train(noisy_table(2), tmp_path, trees=2)
    before = files_in(tmp_path)
    wristlab.evaluate(tmp_path / "model.wlm", noisy_table(2, seed=1), tmp_path, overwrite=True)
    after = files_in(tmp_path)
    assert set(after) == set(before) and after["model.wlm"] == before["model.wlm"]
    assert after["metrics.json"] != before["metrics.json"] and "not of this run: 'model.wlm'" in caplog.text


def test_an_input_is_never_written_over(tmp_path, study):
    noisy_table(4).to_parquet(tmp_path / "predictions.parquet")
    (tmp_path / "recipe.toml").write_text("trees = 2\n")
    (tmp_path / "P00.csv").write_bytes((study / "P00.csv").read_bytes())
    before = files_in(tmp_path)
    for run in (
        lambda: wristlab.train(tmp_path / "predictions.parquet", tmp_path, trees=2, cv="none", overwrite=True),
        lambda: wristlab.tune(noisy_table(4), tmp_path, recipe=tmp_path / "recipe.toml", overwrite=True),
        lambda: wristlab.features(tmp_path / "P00.csv", tmp_path / "P00.csv", overwrite=True),
    ):
        with pytest.raises(wristlab.FileError, match="an input of this run"):
            run()
        assert files_in(tmp_path) == before


def test_the_later_of_two_runs_that_started_together_is_refused(tmp_path):
    first, second = RunFolder(tmp_path, False, "one"), RunFolder(tmp_path, False, "another")
    with first.publishing() as staging:
        write_json(staging / "metrics.json", {"run": 1})
    before = files_in(tmp_path)
    with pytest.raises(wristlab.FileError, match="other settings"), second.publishing() as staging:
        write_json(staging / "metrics.json", {"run": 2})
    assert files_in(tmp_path) == before
