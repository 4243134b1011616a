from itertools import product

import numpy as np
import pytest
from dtaidistance import dtw
from hmmlearn.hmm import CategoricalHMM
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from support import noisy_table
from wristlab import ActivityClassifier, Recipe
from wristlab.data_schemas.metrics import as_stored
from wristlab.trainer.hmm import Hmm
from wristlab.trainer.learners.balance import default_trees
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.forest import fit_batch, grow_forest
from wristlab.trainer.learners.linear import fit_linear
from wristlab.trainer.seeds import derived_seed
from wristlab.trainer.shapes.codebook import Codebook
from wristlab.trainer.shapes.dtw import BAND_POINTS, dtw_distances
from wristlab.trainer.shapes.learning import learn_shapes, learn_words
from wristlab.trainer.validation import metrics

TABLE = noisy_table()
X, Y = TABLE.filter(regex="^f").to_numpy(np.float32), TABLE["annotation"].factorize(sort=True)[0]


@pytest.mark.parametrize("leaf", [1, 7])
def test_tree_arrays_equal_the_fitted_forest_even_on_thresholds(leaf):
    fitted, grown = (
        fit_batch(X, Y, 20, derived_seed(3, 0), min_samples_leaf=leaf),
        grow_forest(X, Y, Recipe(trees=20, min_leaf_epochs=leaf), FitOptions(3)),
    )
    edges = np.concatenate([tree.tree_.threshold for tree in fitted.estimators_]).astype(np.float32)
    rows = np.vstack([X, np.tile(edges[:, None], 8)])
    np.testing.assert_allclose(grown.trees.probabilities(rows, 2), fitted.predict_proba(rows), atol=1e-12)
    for sampler in fitted.samplers_:
        assert set(np.bincount(Y[sampler.sample_indices_])) == {np.bincount(Y).min()}
        assert len(set(sampler.sample_indices_)) < len(sampler.sample_indices_)


def test_out_of_bag_votes_come_from_trees_that_did_not_draw_the_row():
    noise = np.random.default_rng(0).permutation(Y)
    fitted, expected = fit_batch(X, noise, 25, derived_seed(0, 0)), np.zeros((len(X), 3))
    for tree, sampler in zip(fitted.estimators_, fitted.samplers_, strict=True):
        unseen = np.setdiff1d(np.arange(len(X)), sampler.sample_indices_)
        expected[unseen] += tree.predict_proba(X[unseen])
    votes = grow_forest(X, noise, Recipe(trees=25), FitOptions(0, with_out_of_bag=True)).out_of_bag
    np.testing.assert_allclose(votes, expected)
    assert abs(reference.cohen_kappa_score(noise, votes.argmax(axis=1))) < 0.07


@pytest.mark.parametrize(("counts", "trees"), [((50, 50), 100), ((900, 100), 500), ((99_000, 10), 2000)])
def test_default_trees_draw_as_many_points_as_a_standard_forest(counts, trees):
    assert default_trees(np.repeat([0, 1], counts)) == trees


def test_transitions_skip_gaps_and_unlabelled_epochs():
    labels, steps = np.array([0, 0, 0, -1, 1, 1, 0, 1]), np.where(np.arange(8) % 6, 1, np.inf)
    hmm = Hmm.count(labels, steps, np.array([[30.0, 10], [0, 5]]))
    np.testing.assert_allclose(hmm.transitions, [[2.5 / 4, 1.5 / 4], [0.5 / 2, 1.5 / 2]])
    np.testing.assert_allclose(hmm.emissions, [[3.5 / 5, 1.5 / 5], [0.5 / 4, 3.5 / 4]])


@given(st.integers(0, 10**6))
def test_smoothing_equals_hmmlearn_and_brute_force(seed):
    rng = np.random.default_rng(seed)
    hmm = Hmm(rng.dirichlet([1] * 3), rng.dirichlet([1] * 3, 3), rng.dirichlet([1] * 3, 3))
    public, votes, steps = CategoricalHMM(3), rng.dirichlet([1] * 3, 25), np.ones(25)
    steps[[0, 5, 6]] = np.inf
    public.startprob_, public.transmat_, public.emissionprob_ = hmm.prior, hmm.transitions, hmm.emissions
    seen = votes.argmax(axis=1)
    np.testing.assert_allclose(hmm.marginals(Recipe(), votes, steps), public.predict_proba(seen[:, None], [5, 1, 19]))

    def chance(path):
        return hmm.prior[path[0]] * hmm.transitions[path[:-1], path[1:]].prod() * hmm.emissions[path, seen[:5]].prod()

    best = max(chance(np.array(path)) for path in product(range(3), repeat=5))
    assert chance(hmm.most_likely(Recipe(), votes, steps)[:5]) == pytest.approx(best)


def test_the_linear_learner_ignores_monotone_changes_of_scale():
    one, other = (fit_linear(values, Y, 0.01).predictors[0].probabilities(values) for values in (X, np.exp(X)))
    assert np.abs(one - other).mean() < 0.005 and (one.argmax(axis=1) == Y).mean() > 0.6


@pytest.mark.filterwarnings("ignore")
@given(st.integers(0, 10**6), st.integers(2, 6))
def test_metrics_equal_scikit_learn(seed, size):
    rng = np.random.default_rng(seed)
    true = np.append(np.arange(size), rng.integers(size, size=60))
    guess, person = (
        np.where(rng.random(len(true)) < 0.5, true, rng.integers(size, size=len(true))),
        np.arange(len(true)) % 4,
    )
    ours = as_stored(metrics.classification(true, guess, person, list("abcdef"[:size]), 0))
    theirs = [
        reference.cohen_kappa_score,
        reference.accuracy_score,
        reference.balanced_accuracy_score,
        reference.matthews_corrcoef,
    ]
    assert [ours[name] for name in ("kappa", "accuracy", "balanced_accuracy", "mcc")] == pytest.approx(
        [f(true, guess) for f in theirs]
    )
    assert ours["macro_f1"] == pytest.approx(reference.f1_score(true, guess, average="macro"))
    assert ours["per_class"]["a"]["specificity"] == pytest.approx(reference.recall_score(true != 0, guess != 0))
    assert ours["per_class"]["a"]["sensitivity"] == pytest.approx(reference.recall_score(true == 0, guess == 0))
    fit = as_stored(metrics.regression(true * 1.0, guess * 1.0, person, 0))
    expected = [
        reference.root_mean_squared_error(true, guess),
        np.corrcoef(true, guess)[0, 1],
        reference.r2_score(true, guess),
    ]
    assert [fit["rmse"], fit["r"], fit["r2"]] == pytest.approx(expected)


def test_intervals_resample_people_and_not_epochs():
    person, true = np.repeat(np.arange(100), 500), np.tile([0, 1], 25_000)
    found = as_stored(metrics.classification(true, np.where(person < 50, true, 1 - true), person, ["a", "b"], 0))
    assert found["intervals"]["accuracy"] == pytest.approx([0.40, 0.60], abs=0.011)


def test_dtw_equals_dtaidistance():
    series, atoms = np.random.default_rng(0).normal(size=(2, 140, 30))
    expected = [[dtw.distance(one, atom, window=BAND_POINTS + 1) for atom in atoms[:3]] for one in series]
    np.testing.assert_allclose(dtw_distances(series, atoms[:3]), expected, rtol=1e-5)


def test_bag_of_words_is_augmented_tf_times_idf():
    codebook = Codebook(np.outer([1, 2, 9], np.ones(30)), np.array([1.0, 2, 4]))
    waveform = np.repeat([[1, 1, 1, 1, 1, 2, 2, 2]], 10, axis=1)  # four subsequences nearer 1, and two nearer 2
    np.testing.assert_allclose(codebook.transform(waveform), [[1, 0.75 * 2, 0.5 * 4]])


def test_codebooks_find_planted_shapes():
    levels = np.repeat(np.arange(8.0), 20)
    waveforms = (levels[:, None] + np.random.default_rng(0).normal(0, 0.01, (160, 100))).astype(np.float32)
    for codebook in (
        learn_words(waveforms, "silhouette", 0),
        learn_shapes(waveforms, levels.astype(int), "silhouette", 0.05, 0),
    ):
        np.testing.assert_allclose(np.sort(codebook.atoms.mean(axis=1)), np.arange(8), atol=0.02)


@pytest.mark.filterwarnings("ignore")
def test_the_estimator_follows_scikit_learns_rules():
    assert all(
        result["status"] != "failed" for result in check_estimator(ActivityClassifier(5, smooth=False), on_fail=None)
    )
    smoothed, plain = (
        cross_val_score(
            make_pipeline(StandardScaler(), ActivityClassifier(20, smooth)),
            X,
            TABLE["annotation"],
            groups=TABLE["pid"],
            cv=GroupKFold(3),
        )
        for smooth in (True, False)
    )
    assert smoothed.mean() > plain.mean() + 0.05


@pytest.mark.parametrize("trees", [1, 2, 40])
def test_an_early_stop_to_the_count_changes_no_winner(trees):
    table = noisy_table()
    features, labels = table.filter(regex=r"^f\d").to_numpy(np.float32), table["annotation"].factorize()[0]
    grown = grow_forest(features[:600], labels[:600], Recipe(trees=trees, min_leaf_epochs=3), FitOptions(0)).trees
    quick, full = grown.decisive_sums(features[600:], 2), grown.sums(features[600:])
    assert (quick.argmax(axis=1) == full.argmax(axis=1)).all() and (quick.sum() < 0.95 * full.sum()) == (trees == 40)
