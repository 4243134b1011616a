import io
import json
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wristlab
from wristlab.experiments.recipes import BUILT_IN
from wristlab.preprocessing.runtime import large_arrays
from wristlab.trainer import archive, design
from wristlab.trainer.learners import trees


@pytest.mark.parametrize("recipe", BUILT_IN)
def test_every_recipe_scores_the_same_from_its_file(study, tmp_path, recipe, no_report):
    model = wristlab.train(study, tmp_path, recipe=recipe, epoch_s=10, trees=10, cv="none").model
    from_memory, from_file = (
        wristlab.score(study / "P00.csv", one).time_series for one in (model, tmp_path / "model.wlm")
    )
    pd.testing.assert_frame_equal(from_memory, from_file)
    truth = wristlab.features(study / "P00.csv", epoch_s=10)["label:annotation"]
    assert (from_file[model.classes].idxmax(axis=1) == truth).mean() > 0.6


def rewritten(trained, path, name, change):
    with zipfile.ZipFile(trained.output_dir / "model.wlm") as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return path


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("manifest.json", lambda data: json.dumps(json.loads(data) | {"version": 99}), "newer.*Upgrade"),
        ("manifest.json", lambda data: data.replace(b"rest", b"rust"), "checksum of manifest"),
        ("behaviour/trees/threshold.npy", lambda data: data[:-1] + b"\1", "checksum of behaviour"),
    ],
)
def test_an_altered_or_newer_file_is_refused(trained, tmp_path, name, change, message):
    with pytest.raises(wristlab.FileError, match=f"bad.wlm.*{message}"):
        wristlab.load_model(rewritten(trained, tmp_path / "bad.wlm", name, change))


def test_truncated_files_and_pickles_are_refused(trained, tmp_path):
    whole = (trained.output_dir / "model.wlm").read_bytes()
    np.save(array := io.BytesIO(), np.array([print]), allow_pickle=True)
    for content in (
        *(whole[:size] for size in range(0, len(whole), len(whole) // 20)),
        pickle.dumps({}),
        array.getvalue(),
    ):
        (tmp_path / "bad.wlm").write_bytes(content)
        with pytest.raises(wristlab.FileError, match="damaged, altered or not a wristlab model"):
            wristlab.load_model(tmp_path / "bad.wlm")


@pytest.mark.parametrize(
    ("array", "at", "value"),
    [
        ("right", 0, 0),
        ("right", 0, 10**6),
        ("right", -1, -1),
        ("feature", 0, 126),
        ("feature", -1, 0),
        ("roots", 1, -5),
    ],
)
def test_tree_arrays_are_bounds_checked_even_under_a_right_checksum(trained, tmp_path, array, at, value):
    trees = trained.model.behaviour.predictors[0]
    broken = getattr(trees, array).copy()
    broken[at] = value
    replace(
        trained.model, behaviour=replace(trained.model.behaviour, predictors=[replace(trees, **{array: broken})])
    ).save(tmp_path / "bad.wlm")
    with pytest.raises(wristlab.FileError, match="tree"):
        wristlab.load_model(tmp_path / "bad.wlm")


@pytest.mark.parametrize("recipe", ["willetts2018", "context", "portable", "shapes"])
def test_scores_are_the_same_when_trees_and_features_go_through_files_in_blocks(study, tmp_path, recipe, no_report):
    wristlab.train(study, tmp_path, recipe=recipe, epoch_s=10, trees=10, cv="none")
    at_once = wristlab.score(study / "P00.csv", tmp_path / "model.wlm", probabilities=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large_arrays, "_MOST_BYTES_GROWN", 0)
        patch.setattr(large_arrays, "_MOST_BYTES_KEPT", 0)
        patch.setattr(large_arrays, "_BLOCK_BYTES", 2000)
        patch.setattr(archive, "_PIECE_BYTES", 50)
        patch.setattr(design, "_BLOCK_EPOCHS", 7)
        patch.setattr(trees, "_GROUP_NODES", 9)
        in_blocks = wristlab.score(study / "P00.csv", tmp_path / "model.wlm", probabilities=True)
    pd.testing.assert_frame_equal(in_blocks.time_series, at_once.time_series, atol=2e-6)
    assert in_blocks.summary["model-id"] == at_once.summary["model-id"]
