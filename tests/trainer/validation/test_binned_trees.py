import numpy as np
import pytest
from imblearn.ensemble import BalancedRandomForestClassifier
from sklearn.metrics import cohen_kappa_score
from sklearn.tree import DecisionTreeClassifier

from wristlab.trainer.validation.fast.binned_trees import balanced_draws, grow_trees


def overlapping(count, width, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.choice(3, count, p=[0.6, 0.3, 0.1])
    return (rng.normal(size=(count, width)) + 0.9 * (labels[:, None] == np.arange(width) % 5)).astype("f4"), labels


@pytest.mark.parametrize(("width", "least"), [(1, 7), (5, 25), (5, 60)])
def test_a_tree_is_scikit_learns_where_the_bins_lose_nothing(width, least):
    features, labels = overlapping(3000, width)
    features, rng = features.round(1), np.random.default_rng(1)
    draws = balanced_draws(labels, 1, rng)
    ours = grow_trees(features, labels, draws, rng, least, 1.0)
    theirs = DecisionTreeClassifier(min_samples_leaf=least, random_state=0).fit(features[draws[0]], labels[draws[0]])
    ours.check(width, 3)
    assert len(ours.feature) == theirs.tree_.node_count > 15
    np.testing.assert_allclose(ours.probabilities(features[draws[0]]), theirs.predict_proba(features[draws[0]]))


def test_a_full_tree_gets_past_constant_features_and_cuts_midway():
    features = np.zeros((4, 100), "f4")
    features[:, 37] = [-3, 1, 1 + 2**-23, 5]
    labels = np.array([0, 1, 0, 1])
    tree = grow_trees(features, labels, np.arange(4)[None], np.random.default_rng(0))
    assert (tree.probabilities(features) == np.eye(2)[labels]).all()
    assert sorted(tree.threshold[tree.feature == 37]) == [-1, 1, 3]


def test_the_forest_votes_like_imbalanced_learns_on_skewed_features():
    features, labels = overlapping(5000, 16)
    features, rng = np.exp(4 * features), np.random.default_rng(0)
    draws = balanced_draws(labels[:3000], 60, rng)
    assert all((np.bincount(labels[draw]) == (labels[:3000] == 2).sum()).all() for draw in draws)
    ours = grow_trees(features[:3000], labels[:3000], draws, rng).probabilities(features[3000:])
    theirs, again = (
        BalancedRandomForestClassifier(
            60, sampling_strategy="all", replacement=True, bootstrap=False, random_state=seed
        )
        .fit(features[:3000], labels[:3000])
        .predict_proba(features[3000:])
        for seed in (0, 1)
    )
    assert np.abs(ours - theirs).mean() < 1.05 * np.abs(again - theirs).mean()
    kappas = [cohen_kappa_score(labels[3000:], votes.argmax(axis=1)) for votes in (ours, theirs)]
    assert kappas[0] == pytest.approx(kappas[1], abs=0.03) and kappas[0] > 0.5


def test_rows_that_are_not_drawn_shape_neither_bins_nor_trees():
    features, labels = overlapping(2000, 4)
    draws, changed = balanced_draws(labels[:1000], 3, np.random.default_rng(0)), features.copy()
    changed[1000:] *= 9
    first, second = (grow_trees(one, labels, draws, np.random.default_rng(0)) for one in (features, changed))
    assert all(np.array_equal(mine, vars(second)[name]) for name, mine in vars(first).items())
