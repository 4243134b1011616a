"""A final fit that is killed goes on from its last checkpoint, and ends with the same bytes."""

import pytest

import wristlab
from support import noisy_table
from wristlab.trainer.learners import checkpoints, forest
from wristlab.trainer.learners.trees import Trees

TREES = 110


class Killed(BaseException):
    pass


@pytest.fixture
def table(tmp_path):
    noisy_table(people=4, epochs=60).to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


@pytest.fixture
def batches(monkeypatch):
    """The seeds of the batches that are grown. The run dies at the batch whose number is put in `die_at`."""
    fit_batch = forest.fit_batch

    class Batches(list):
        die_at = None

    seeds = Batches()

    def counted(features, labels, trees, seed, **settings):
        if len(seeds) == seeds.die_at:
            raise Killed
        seeds.append(seed)
        return fit_batch(features, labels, trees, seed, **settings)

    monkeypatch.setattr(forest, "fit_batch", counted)
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_WRITES", 0)
    return seeds


def model_bytes(table, folder, **options):
    wristlab.train(table, folder, cv="none", trees=TREES, jobs=1, **options)
    return (folder / "model.wlm").read_bytes()


def killed_after_three_batches(table, folder, batches):
    batches.clear()
    batches.die_at = 3
    with pytest.raises(Killed):
        model_bytes(table, folder)
    batches.clear()
    batches.die_at = None


@pytest.mark.usefixtures("no_report")
def test_a_killed_fit_grows_only_the_rest(table, tmp_path, batches):
    whole = model_bytes(table, tmp_path / "whole")
    all_seeds = list(batches)
    killed_after_three_batches(table, tmp_path / "cut", batches)
    assert model_bytes(table, tmp_path / "cut") == whole
    assert batches == all_seeds[3:]
    assert not list((tmp_path / "cut").rglob("*.npz"))


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("change", ["damage", "seed"])
def test_trees_that_are_damaged_or_of_another_fit_are_not_used(table, tmp_path, batches, change):
    seed = 1 if change == "seed" else 0
    whole = model_bytes(table, tmp_path / "whole", seed=seed)
    killed_after_three_batches(table, tmp_path / "cut", batches)
    if change == "damage":
        (part,) = (tmp_path / "cut").rglob("*part1.npz")
        part.write_bytes(part.read_bytes()[:-300])
    assert model_bytes(table, tmp_path / "cut", seed=seed) == whole


def test_a_forest_that_grows_within_seconds_writes_nothing(tmp_path):
    so_far = checkpoints.ForestSoFar([Trees.one_leaf()])
    checkpoints.Checkpoints(tmp_path, "quick").keep(so_far, is_finished=True)
    assert list(tmp_path.iterdir()) == []
