"""What holds for each learner, be it built in or a user's."""

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import cohen_kappa_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import wristlab
from support import noisy_table
from wristlab.trainer.learners import LEARNERS, PREDICTORS, learner_of
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.validation.metrics import agreement, confusion

TABLE = noisy_table(6, 100)
X, Y = TABLE.filter(regex="^f").to_numpy(np.float32), TABLE["annotation"].factorize(sort=True)[0]
STORABLE = [RandomForestClassifier(9), ExtraTreesClassifier(9), make_pipeline(StandardScaler(), LogisticRegression())]


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("learner", [*LEARNERS, *STORABLE], ids=str)
def test_it_learns_repeats_itself_and_can_be_rebuilt_from_its_arrays(learner, classes):
    recipe, labels = wristlab.Recipe(learner=learner, trees=9, evidence="probabilities"), np.minimum(Y, classes - 1)
    fitted, again = (learner_of(recipe).fit(X[:400], labels[:400], recipe, FitOptions(1, n)) for n in (1, 2))
    assert fitted.importance.shape == (8,) and "{" not in learner_of(recipe).description.format(trees=1, learner="")
    assert set(learner_of(recipe).settings) <= set(wristlab.Recipe.model_fields)
    for predictor, twin in zip(fitted.predictors, again.predictors, strict=True):
        rebuilt = PREDICTORS[predictor.TAG](*vars(twin).values())
        rebuilt.check(8, classes)
        with pytest.raises(ValueError):
            rebuilt.check(8, classes + 1)
        found = predictor.probabilities(X[400:])
        np.testing.assert_array_equal(found, rebuilt.probabilities(X[400:]))
        np.testing.assert_allclose(found.sum(axis=1), 1, rtol=1e-5)
        assert agreement(confusion(labels[400:], found.argmax(axis=1), classes)).kappa > 0.25


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_rare_class_counts_as_much_as_a_common_one(learner):
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], [1900, 100])
    features = (labels[:, None] + rng.normal(size=(2000, 2))).astype(np.float32)
    recipe = wristlab.Recipe(learner=learner, trees=25, evidence="probabilities", min_leaf_epochs=20)
    halfway = (0.5 + rng.normal(0, 0.2, (200, 2))).astype(np.float32)
    for predictor in LEARNERS[learner].fit(features, labels, recipe, FitOptions(0)).predictors:
        assert predictor.probabilities(halfway)[:, 1].mean() == pytest.approx(0.5, abs=0.15)


@pytest.mark.usefixtures("no_report")
def test_a_users_classifier_is_validated_as_scikit_learn_would_and_stored(tmp_path):
    classifier = STORABLE[-1]
    result = wristlab.train(TABLE, tmp_path / "own", recipe=classifier, holdout="P04-P05")
    assert not hasattr(classifier, "classes_") and result.why_no_model_file is None
    expected = make_pipeline(StandardScaler(), LogisticRegression()).fit(X[:400], TABLE["annotation"][:400])
    assert result.predictions["forest"].tolist() == expected.predict(X[400:]).tolist()
    assert result.metrics["kappa"] > result.metrics["forest_only"]["kappa"] + 0.05
    again = wristlab.evaluate(tmp_path / "own/model.wlm", TABLE[400:], tmp_path / "again")
    assert again.metrics["confusion"] == result.metrics["confusion"]
    with pytest.raises(wristlab.UsageError, match="classifier object"):
        wristlab.train(TABLE, tmp_path / "text", recipe=again.model.recipe)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("classifier", [RidgeClassifier(), RandomForestClassifier(5, max_leaf_nodes=20)], ids=str)
def test_one_that_only_pickle_could_store_is_validated_and_says_so(tmp_path, classifier):
    result = wristlab.train(TABLE, tmp_path, recipe=classifier, cv=2)
    assert "pickle" in result.why_no_model_file and result.why_no_model_file in result.metrics["warnings"]
    assert not (tmp_path / "model.wlm").exists()
    assert result.metrics["kappa"] == pytest.approx(
        cohen_kappa_score(*result.predictions[["label", "predicted"]].T.values)
    )
    assert wristlab.evaluate(result.model, TABLE, tmp_path / "in-memory").metrics["kappa"] > 0.5
    with pytest.raises(wristlab.UsageError, match="pickle"):
        result.model.save(tmp_path / "model.wlm")


@pytest.mark.usefixtures("no_report")
def test_compare_gives_it_the_same_folds(tmp_path, monkeypatch):
    monkeypatch.setattr("wristlab.experiments.comparison.write_comparison_report", lambda *_: None)
    table = wristlab.compare(TABLE, tmp_path, recipes=["linear", GaussianNB()], cv=3, protocol="none").tables["recipes"]
    alone = wristlab.train(TABLE, tmp_path / "alone", recipe=GaussianNB(), cv=3).metrics["kappa"]
    assert table.set_index("recipe")["kappa"]["GaussianNB"] == alone


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("learner", LEARNERS)
def test_its_name_alone_makes_a_recipe_that_trains_is_stored_and_validates_fast(tmp_path, learner):
    recipe = wristlab.Recipe(learner=learner, trees=20)
    table = TABLE[TABLE["pid"] < "P03"].drop(columns="met")
    result = wristlab.train(table, tmp_path, recipe=recipe, cv="loso-fast")
    stored = wristlab.load_model(tmp_path / "model.wlm")
    assert result.metrics["kappa"] > 0.25
    np.testing.assert_array_equal(stored.behaviour.probabilities(X), result.model.behaviour.probabilities(X))
    has_out_of_bag = LEARNERS[learner].has_out_of_bag
    assert stored.recipe.emissions == ("out-of-bag" if has_out_of_bag else "participant")
    assert ("no out-of-bag votes" in str(result.metrics["warnings"])) != has_out_of_bag
    # Votes on the very rows that it was fitted to would be nearly all right, and no votes would be a third.
    assert 0.38 < np.diagonal(stored.behaviour.hmm.emissions).mean() < 0.85
