import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

import wristlab
from support import noisy_table
from wristlab import Recipe
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.studies.table_file import from_frame
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.learners.linear import fit_linear
from wristlab.trainer.validation.fast import loso as fast_loso
from wristlab.trainer.validation.fast import polls
from wristlab.trainer.validation.fast.shared_fit import SharedFit
from wristlab.trainer.validation.folds import FoldRunner
from wristlab.trainer.validation.held_out import cross_validate

pytestmark = pytest.mark.usefixtures("no_report")
PREDICTED = ["forest", "predicted", "met_predicted", "met_baseline"]
LINEAR = Recipe(name="linear", learner="linear", evidence="probabilities")
BLEND = LINEAR.replace(name="blend", learner="blend", trees=4, min_leaf_epochs=5)
RECIPES = {
    "forest": Recipe(trees=4),
    "peers": Recipe(trees=4, emissions="participant"),
    "linear": LINEAR,
    "blend": BLEND.replace(met_learner="regression"),
    "choice": Recipe(candidates=[Recipe(trees=3), LINEAR], choose=["smoother"]),
    "own": Recipe(learner=GaussianNB()),
}


def with_met_scheme(table):
    return table.assign(**{"label:S": table["annotation"], "label:MET": table["annotation"].replace("b", "a")})


def fast(table, folder, recipe, cv="loso-fast", jobs=1, seed=0):
    return wristlab.train(table, folder, recipe=recipe, cv=cv, jobs=jobs, seed=seed, overwrite=True)


@pytest.fixture(autouse=True)
def few_groups_and_no_baseline(monkeypatch):
    """Groups of three or four, in which a leak between members would show. The baseline has its own tests."""
    monkeypatch.setattr(polls, "_GROUPS", 3)
    monkeypatch.setattr(polls, "_FEW_GROUPS", 3)
    monkeypatch.setattr("wristlab.trainer.validation.met_baseline._MOST_TREES", 1)


@pytest.mark.parametrize("recipe", RECIPES.values(), ids=RECIPES)
def test_nothing_of_a_person_reaches_what_is_learned_for_them(tmp_path, recipe):
    """Their labels and METs change, one class is theirs alone, and the signal of their second visit changes."""
    table = with_met_scheme(noisy_table(10, 60))
    own = table["pid"] == "P03"
    later = own & (own.cumsum() > 30)
    table.loc[later, "time"] += pd.Timedelta(days=1)
    changed = table.copy()
    for column in ("annotation", "label:S", "label:MET"):
        changed.loc[own, column] = np.resize(["0 new", "c", "a"], own.sum())
    changed.loc[own, "met"] += 5
    changed.loc[later, [f"f{n}" for n in range(8)]] *= -3
    first, second = (fast(one, tmp_path, recipe).predictions[PREDICTED] for one in (table, changed))
    pd.testing.assert_frame_equal(first[own & ~later], second[own & ~later], check_exact=True)
    assert first.notna().all(axis=None) and not first[~own].equals(second[~own])


@pytest.mark.parametrize("recipe", [LINEAR, BLEND.replace(trees=12), Recipe(trees=12)], ids=lambda one: one.learner)
def test_it_is_about_as_close_to_exact_validation_as_another_seed_is(tmp_path, recipe):
    table = with_met_scheme(noisy_table(6, 200))
    exact, again, quick = (
        fast(table, tmp_path, recipe, cv, seed=seed).predictions
        for cv, seed in (("loso", 0), ("loso", 1), ("loso-fast", 0))
    )
    by_seed, by_method = ((one["predicted"] != exact["predicted"]).mean() for one in (again, quick))
    assert by_method < 1.4 * by_seed + 0.015
    by_seed, by_method = ((one["met_predicted"] - exact["met_predicted"]).abs().mean() for one in (again, quick))
    assert by_method < 1.4 * by_seed + 0.015


@pytest.mark.parametrize(("classes", "penalty"), [(2, 0.1), (4, 0.002), (4, 0.1)])
@pytest.mark.parametrize("new_class", [False, True])
def test_a_refit_is_the_linear_learners_own_fit(classes, penalty, new_class):
    rng = np.random.default_rng(0)
    labels = np.append(rng.choice(classes - new_class, 300), np.full(300, classes - 1))
    features = rng.normal(size=(600, 6)).astype("f4") + labels[:, None] * (np.arange(6) % 2)
    # Shuffling each column gives the added rows the same quantiles, so that only the solver can differ.
    features[300:] = rng.permuted(features[:300], axis=0)
    shared = SharedFit.of(features[:300], labels[:300], penalty)
    ours = shared.refitted(shared.scaled(features[300:]), labels[300:]).probabilities(shared.scaled(features))
    assert np.abs(ours - fit_linear(features, labels, penalty).predictors[0].probabilities(features)).mean() < 0.003


def test_each_group_uses_its_own_choice(tmp_path, monkeypatch):
    table, candidates = noisy_table(6, 60), [Recipe(trees=3), LINEAR]
    alone = {one.name: fast(table, tmp_path, one.replace(stickiness=4)).predictions for one in candidates}

    def choose(data, people, recipe, options):
        picks.update(dict.fromkeys(np.array(data.pids)[~people], one := recipe.candidates[int(people[0])]))
        return one.replace(stickiness=4)

    picks = {}
    monkeypatch.setattr(fast_loso, "choose", choose)
    mixed = fast(table, tmp_path, Recipe(candidates=candidates)).predictions
    assert {one.name for one in picks.values()} == set(alone)
    for pid, one in picks.items():
        pd.testing.assert_frame_equal(
            *(found.loc[found["pid"] == pid, PREDICTED] for found in (mixed, alone[one.name]))
        )


def test_regression_gives_the_mets_with_classes_or_without(tmp_path, caplog):
    caplog.set_level("INFO", "wristlab")
    table = noisy_table(4, 150).assign(met=lambda t: 4 + t["f0"] - t["f1"])
    recipe = LINEAR.replace(met_learner="regression", trees=10, split_features=1.0)
    assert fast(table, tmp_path, recipe).metrics["met"]["r"] > 0.9 and "4 folds" not in caplog.text
    assert fast(table.drop(columns="annotation"), tmp_path, Recipe(trees=10)).metrics["met"]["r"] > 0.8
    assert "4 folds" in caplog.text


def test_emissions_count_only_votes_for_epochs_that_a_tree_did_not_draw(tmp_path, monkeypatch):
    table = noisy_table(6).assign(annotation=lambda t: np.random.default_rng(0).choice(["a", "b"], len(t)))
    assemble, models = fast_loso.assemble, []
    monkeypatch.setattr(fast_loso, "assemble", lambda *given: models.append(assemble(*given)) or models[-1])
    for emissions in ("out-of-bag", "participant"):
        fast(table, tmp_path, Recipe(trees=9, emissions=emissions))
    assert len(models) == 12 and all(np.abs(one.behaviour.hmm.emissions - 0.5).max() < 0.12 for one in models)
    models.clear()
    fast(noisy_table(6), tmp_path, Recipe(trees=9, emissions="participant"))
    assert all(np.trace(one.behaviour.hmm.emissions) > 1.3 for one in models)


@pytest.mark.parametrize("recipe", [Recipe(trees=2), BLEND], ids=["forest", "blend"])
def test_two_people_of_one_class_each_can_only_be_taken_for_the_other(tmp_path, recipe):
    table = noisy_table(2, 30).assign(annotation=lambda t: t["pid"])
    predictions = fast(table, tmp_path, recipe).predictions
    assert predictions["predicted"].notna().all() and (predictions["predicted"] != predictions["label"]).all()


def test_an_interrupted_run_resumes_on_any_number_of_threads(tmp_path, monkeypatch):
    table, recipe, of, calls = noisy_table(6, 60), Recipe(candidates=[BLEND], choose=[]), SharedFit.of, []
    unbroken = fast(table, tmp_path / "unbroken", recipe).predictions

    def counted(*given):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return of(*given)

    monkeypatch.setattr(SharedFit, "of", counted)
    with pytest.raises(KeyboardInterrupt):
        fast(table, tmp_path / "broken", recipe)
    monkeypatch.setattr(fast_loso, "choose", None)
    monkeypatch.setattr(polls, "random_trees", None)
    assert fast(table, tmp_path / "broken", recipe, jobs=3).predictions.equals(unbroken) and len(calls) == 4


@pytest.mark.parametrize(
    ("recipe", "people", "cv", "said", "unsaid"),
    [
        (Recipe(trees=2), 7, "loso-fast", "Each tree left out 2 or 3 of the 7 participants", "regression"),
        (Recipe(trees=2), 3, "loso-fast", "Each tree left out 1 of the 3 participants", "regression"),
        (LINEAR, 3, "loso-fast", "refitted without each participant", "tree"),
        (RECIPES["own"], 3, "3", "", "participant"),
    ],
)
def test_it_reports_what_really_ran(recipe, people, cv, said, unsaid):
    table = noisy_table(people, 40).drop(columns="met")
    data = Dataset(from_frame("table", table, StudyOptions(), None), "annotation")
    held_out = cross_validate(data, recipe.replace(features=["custom"]), "loso-fast", 0, FoldRunner(1))
    assert held_out.cv == cv and said in held_out.description and unsaid not in held_out.description
