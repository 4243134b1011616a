import errno
import json

import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import wristlab
from support import files_in, noisy_table, write_small_study
from wristlab.experiments.runs import search


def test_train_writes_figures_that_its_predictions_bear_out(trained):
    metrics, rows = (
        json.loads((trained.output_dir / "metrics.json").read_text()),
        pd.read_parquet(trained.output_dir / "predictions.parquet"),
    )
    assert [metrics[key] for key in ("scheme", "cv", "participants", "epochs", "classes")] == [
        "annotation",
        "loso",
        5,
        180,
        ["rest", "run", "walk"],
    ]
    assert metrics["kappa"] == pytest.approx(cohen_kappa_score(rows["label"], rows["predicted"]))
    assert metrics["forest_only"]["kappa"] == pytest.approx(cohen_kappa_score(rows["label"], rows["forest"]))
    assert wristlab.inspect(trained.output_dir / "model.wlm")["validation"]["kappa"] == metrics["kappa"]
    assert "20 trees" in (trained.output_dir / "report.html").read_text()


def test_evaluate_warns_of_what_the_model_has_seen(trained, tmp_path, no_report):
    other = write_small_study(tmp_path / "other", names=["renamed", "P04", *"abcde"])
    for name in "abc":
        (other / f"{name}.csv").unlink()
    found = wristlab.evaluate(trained.output_dir / "model.wlm", other, tmp_path / "out").metrics
    assert (found["cv"], found["participants"]) == ("external", 4) and found["kappa"] > 0.6
    assert found["warnings"][0].endswith("same recordings as 'P04', 'renamed'") and found["warnings"][1].endswith(
        "'P04'"
    )


def test_a_finished_run_survives_a_different_one_and_a_full_disk(tmp_path, monkeypatch, no_report):
    wristlab.train(noisy_table(3), tmp_path, trees=3)
    before = files_in(tmp_path)
    for table, trees in ((noisy_table(3), 4), (noisy_table(3, seed=1), 3)):
        with pytest.raises(wristlab.FileError, match="--overwrite"):
            wristlab.train(table, tmp_path, trees=trees)

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr("pyarrow.parquet.write_table", full)
    with pytest.raises(wristlab.FileError, match="No space left"):
        wristlab.train(noisy_table(3), tmp_path, trees=4, cv="none", overwrite=True)
    assert files_in(tmp_path) == before


def test_tuning_resumes_and_never_sees_its_test_participants(tmp_path, no_report, monkeypatch):
    table, fit, seen = noisy_table(8, 60), search.fit_model, []

    def watched(data, people, recipe, fitting):
        seen.extend(pid for pid, used in zip(data.pids, people, strict=True) if used and not fitting.with_met)
        return fit(data, people, recipe, fitting)

    monkeypatch.setattr(search, "fit_model", watched)
    wristlab.tune(table, tmp_path / "a?%20", trials=3, trees=5)
    resumed, unbroken = (wristlab.tune(table, tmp_path / name, trials=9, trees=5) for name in ("a?%20", "b"))
    assert resumed.metrics == unbroken.metrics and resumed.metrics["tuning"]["trials"] == 9
    assert len(set(seen)) == 6 and len(set(seen) | set(resumed.predictions["pid"])) == 8
    assert wristlab.load_recipe(tmp_path / "b" / "recipe.toml") == resumed.model.recipe


def test_compare_pairs_its_folds_and_gives_the_papers_analyses(study, tmp_path, no_report, monkeypatch):
    monkeypatch.setattr("wristlab.experiments.comparison.write_comparison_report", lambda *_: None)
    shared = {"epoch_s": 10, "trees": 5, "cv": 2}
    tables = wristlab.compare(study, tmp_path / "w", recipes=["wrist7", "wrist7", "linear"], **shared).tables
    assert (
        tables["recipes"]["kappa"][2]
        == wristlab.train(study, tmp_path / "t", recipe="linear", **shared).metrics["kappa"]
    )
    assert not tables["recipes"].filter(like="difference").iloc[1].any()
    assert set(tables["subgroups"]["group"]) == {"F", "M", "30", "60"} and len(tables["transfer"]) == 4
    assert tables["trees"]["trees"].tolist() == [3, 5] and tables["participants"]["participants"].tolist() == [1, 2, 4]

    tables = wristlab.compare(
        study, tmp_path / "k", recipes=["wrist7"], protocol="kheirkhahan", holdout="P03-P04", **shared
    ).tables
    assert (
        tables["bouts"]["task"].tolist() == ["activity", "sedentary", "locomotion"]
        and (tables["bouts"]["accuracy"] > 0.7).all()
    )
    assert len(tables["bout-mets"]) == 3 and (tables["bout-mets"]["r2"] > 0.5).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_file_builds_on_another(tmp_path, encoding):
    (tmp_path / "mine.toml").write_bytes("# café\r\nbase = “auto”\r\nTrees = 7\r\nepoch_s = 12\r\n".encode(encoding))
    recipe = wristlab.load_recipe(tmp_path / "mine.toml")
    assert recipe.name == "mine" and {(one.trees, one.epoch_s) for one in recipe.candidates} == {(7, 12)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tress = 3", "did you mean"),
        ("trees = ", "line 1|end of document"),
        ('base = "bad.toml"', "circle"),
        ("trees = 0", "trees"),
    ],
)
def test_a_bad_recipe_is_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(wristlab.FileError, match=f"bad.toml.*({message})"):
        wristlab.load_recipe(tmp_path / "bad.toml")
