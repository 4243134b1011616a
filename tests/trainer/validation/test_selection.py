import numpy as np
import pandas as pd
import pytest

import wristlab
from support import noisy_table
from wristlab import Recipe

pytestmark = pytest.mark.usefixtures("no_report")
LINEAR, FOREST = wristlab.load_recipe("linear"), Recipe(name="forest")


def chosen(table, tmp_path, **settings):
    recipe = Recipe(candidates=[LINEAR, FOREST], trees=15).replace(**settings)
    return wristlab.train(table, tmp_path, recipe=recipe, cv="none", overwrite=True).model.recipe


def test_a_later_candidate_wins_only_where_it_is_clearly_better(tmp_path):
    table = noisy_table(8, 80)
    assert chosen(table, tmp_path).name == "linear"
    sign = np.random.default_rng(0).choice([-1, 1], len(table))
    mirrored = table.assign(**{f"f{n}": (table[f"f{n}"] + 3) * sign for n in range(8)})  # no line parts the classes
    assert chosen(mirrored, tmp_path).name == "forest"


def test_a_candidate_that_only_memorises_does_not_win(tmp_path):
    """With no smoothing, a forest is perfect on the epochs that it was grown on."""
    assert chosen(noisy_table(8, 80), tmp_path, smoother="none").name == "linear"


def test_smoothing_is_chosen_unless_the_recipe_fixes_it(tmp_path):
    table = noisy_table(8, 80)
    assert chosen(table, tmp_path, candidates=[LINEAR.replace(stickiness=0)]).stickiness > 0
    assert chosen(table, tmp_path, stickiness=0).stickiness == 0
    assert chosen(table, tmp_path, smoother="none").smoother == "none"


def test_tuning_keeps_its_best_trial(tmp_path):
    result = wristlab.tune(noisy_table(8, 60), tmp_path, recipe=LINEAR.replace(stickiness=0), trials=5)
    best = pd.read_csv(tmp_path / "tables/trials.csv").sort_values("kappa", kind="stable").iloc[-1]
    for name in ("stickiness", "prior_weight", "penalty"):
        assert getattr(result.model.recipe, name) == pytest.approx(best[name])
    assert result.metrics["kappa"] > result.metrics["tuning"]["untuned_kappa"]


def test_the_bias_in_daily_time_is_predicted_less_true(tmp_path):
    table = noisy_table(4)
    model = wristlab.train(table, tmp_path / "model", trees=10, cv="none").model
    relabelled = table.assign(annotation=table["annotation"].replace("a", "b"))
    result = wristlab.evaluate(model, relabelled, tmp_path / "out")
    hours = 24 * (result.predictions["predicted"] == "a").groupby(result.predictions["pid"]).mean().astype(float)
    found = result.metrics["hours_a_day"]["a"]
    assert found["bias"] == pytest.approx(hours.mean()) and found["bias"] > 6
    assert found["limits"] == pytest.approx([hours.mean() + side * 1.96 * hours.std() for side in (-1, 1)])
