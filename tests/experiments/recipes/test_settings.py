"""Every setting of a recipe changes the model, or is named as having no effect, or is refused."""

import numpy as np
import pytest

import wristlab
from support import frame_of, moving, noisy_table, postures
from wristlab import Recipe
from wristlab.experiments.runs.recipe_fit import idle_settings

pytestmark = pytest.mark.usefixtures("no_report")
# A value for each, and what else the recipe needs for it to matter.
CHANGES = {
    "epoch_s": (6, {}),
    "max_gap_s": (5.0, {}),
    "calibrate": (False, {}),
    "features": (("wrist7",), {}),
    "context_s": ((60,), {}),
    "bridge_s": (0, {}),
    "atoms": (3, {"features": ("bag-of-words",)}),
    "motif_rate": (0.2, {"features": ("shapes",)}),
    "learner": ("blend", {"evidence": "probabilities"}),
    "trees": (4, {}),
    "min_leaf_epochs": (9, {}),
    "split_features": (1.0, {}),
    "penalty": (1.0, {"learner": "blend", "evidence": "probabilities"}),
    "met_learner": ("regression", {}),
    "smoother": ("none", {}),
    "evidence": ("probabilities", {}),
    "emissions": ("participant", {}),
    "stickiness": (3.0, {}),
    "prior_weight": (1.0, {}),
    "longest_bout_s": (15, {}),
    "least_persistence": (0.9, {"bridge_s": 0}),
}


@pytest.fixture(scope="module")
def rough_study(tmp_path_factory):
    """Simulated, with a wrong gain, gaps of 3 s, and labels that the signal only partly explains."""
    folder = tmp_path_factory.mktemp("rough")
    for number in range(3):
        rng = np.random.default_rng(number)
        labels = rng.choice(2, 12, p=[0.6, 0.4])
        bouts = [moving(30, 20, 0.1 + 0.1 * k + 0.2 * rng.random(), seed=at) for at, k in enumerate(labels)]
        frame = frame_of(1.08 * np.concatenate([*bouts, postures(30, 20, 10, number)]), 20)
        frame["annotation"] = np.append(np.repeat(np.array(["a;MET 1", "b;MET 5"])[labels], 600), [""] * 6000)
        frame[(frame.index % 1400 < 700) | (frame.index % 1400 > 760)].to_parquet(folder / f"P{number}.parquet")
    return folder


def trained_on(study, folder, recipe):
    return wristlab.train(study, folder, recipe=recipe, holdout="P0", travel=False, overwrite=True, jobs=1)


def test_no_setting_is_left_out_of_these_tests():
    assert set(CHANGES) | {"name", "candidates", "choose"} == set(Recipe.model_fields)


@pytest.mark.parametrize("name", CHANGES)
def test_each_changes_the_predictions(rough_study, tmp_path, name):
    value, needs = CHANGES[name]
    base = Recipe(epoch_s=10, trees=3, **needs)
    before, after = (trained_on(rough_study, tmp_path, one) for one in (base, base.replace(**{name: value})))
    assert not before.predictions["met_predicted"].equals(after.predictions["met_predicted"])
    assert "no effect" not in str(after.metrics["warnings"])


@pytest.mark.parametrize("name", CHANGES)
def test_each_reaches_every_candidate_of_auto(tmp_path, name):
    settings = CHANGES[name][1] | {name: CHANGES[name][0]}
    lines = [f"{key} = {list(value) if isinstance(value, tuple) else value!r}" for key, value in settings.items()]
    (tmp_path / "mine.toml").write_text("\n".join(['base = "auto"', *lines]).replace("False", "false"))
    auto = wristlab.load_recipe("auto")
    built = Recipe(name="mine", candidates=auto.candidates, **settings)
    for recipe in (wristlab.load_recipe(tmp_path / "mine.toml"), auto.replace(**settings), built):
        assert [getattr(one, name) for one in recipe.candidates] == [settings[name]] * 4 and name not in recipe.choose
        assert Recipe(**recipe.model_dump()) == recipe


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"penalty": 1, "atoms": 4, "motif_rate": 0.5, "choose": ()}, {"penalty", "atoms", "motif_rate", "choose"}),
        ({"learner": "linear", "evidence": "probabilities", "trees": 5}, {"trees"}),
        ({"evidence": "probabilities", "emissions": "participant"}, {"emissions"}),
        ({"smoother": "none", "stickiness": 2, "bridge_s": 5}, {"stickiness", "bridge_s"}),
        ({"met_learner": "regression"}, {"met_learner"}),
    ],
)
def test_one_that_nothing_reads_is_named(tmp_path, settings, idle):
    recipe = Recipe(**{"trees": 2} | settings)
    assert set(idle_settings(recipe, has_classes=True, has_met=False)) == idle
    warnings = wristlab.train(noisy_table(2, 40).drop(columns="met"), tmp_path, recipe=recipe, cv="none").metrics[
        "warnings"
    ]
    assert any("no effect" in warning and all(name in warning for name in idle) for warning in warnings)


def test_compare_gives_each_recipe_its_own_signal(rough_study, tmp_path, monkeypatch):
    monkeypatch.setattr("wristlab.experiments.comparison.write_comparison_report", lambda *_: None)
    first = Recipe(name="first", epoch_s=10, trees=3)
    later = first.replace(name="later", calibrate=False, max_gap_s=5)
    found = wristlab.compare(rough_study, tmp_path, recipes=[first, later, "wrist7"], cv=3, trees=3, protocol="none")
    alone = [wristlab.train(rough_study, tmp_path / one.name, recipe=one, cv=3, travel=False) for one in (first, later)]
    kappas = [one.metrics["kappa"] for one in alone]
    assert found.tables["recipes"]["kappa"][:2].tolist() == kappas and kappas[0] != kappas[1]
    assert any("'wrist7' take the first recipe's 10 s" in warning for warning in found.warnings)


def test_training_calibrates_and_a_table_says_when_it_overrules_the_recipe(rough_study, tmp_path):
    on, off = (wristlab.features(rough_study, recipe=Recipe(epoch_s=10, calibrate=flag)) for flag in (True, False))
    assert [table["vm_mean"].median() for table in (on, off)] == pytest.approx([1, 1.08], abs=0.005)
    found = trained_on(on, tmp_path, Recipe(trees=2, calibrate=False)).metrics
    assert "made with calibrate = True" in str(found["warnings"]) and found["recordings"]["P1"]["calibrated"] is True
    with pytest.raises(wristlab.UsageError, match="axes cannot change a ready table"):
        wristlab.train(on, tmp_path / "turned", axes="y,x,z")
