"""A recipe as it applies to a study, with a note for every setting that cannot take effect there."""

from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET, FeatureTable
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.learners import counts_errors_by_participant, learner_of, met_regression
from wristlab.trainer.rare_classes import rare_class_notes

_ALWAYS_READ = frozenset({"name", "epoch_s", "max_gap_s", "calibrate", "features", "context_s", "candidates"})
_MOST_COLUMNS_NAMED = 60


def applied_to(recipe: Recipe, data: Dataset, notes: Notes) -> Recipe:
    """The recipe as it will really be fitted to this study. Each way in which that differs is added to `notes`."""
    has_classes = bool(data.behaviour.classes)
    recipe = _with_signal_of(data.table, recipe, notes)
    if not has_classes:
        recipe = _for_mets_alone(recipe, notes)
    recipe = _with_features_of(data.table, recipe, notes)
    idle = idle_settings(recipe, has_classes, data.has_met)
    if idle:
        cause = f"these settings have no effect in the recipe {recipe.name!r} on this study: {', '.join(idle)}"
        notes.add("idle-settings", cause)
    if has_classes:
        recipe = _with_possible_emissions(recipe, notes)
        notes.include(rare_class_notes(data, recipe))
    return recipe


def _with_signal_of(table: FeatureTable, recipe: Recipe, notes: Notes) -> Recipe:
    """The recipe with the signal settings under which the table was made."""
    asked_for = recipe.departures
    overruled = [f"{name} = {value}" for name, value in table.signal if name in asked_for and asked_for[name] != value]
    if overruled:
        cause = f"the table was made with {' and '.join(overruled)}, which overrules the recipe {recipe.name!r}"
        notes.add("table-overrules-recipe", cause)
    return recipe.replace(**dict(table.signal))


def _for_mets_alone(recipe: Recipe, notes: Notes) -> Recipe:
    """The recipe for a study with no classes, in which METs can only be regressed and nothing can be chosen."""
    if recipe.candidates:
        cause = f"{recipe.name!r} chooses by how well classes are told apart, so with none it takes its first candidate"
        notes.add("no-classes-to-choose-by", cause)
    return recipe.alternatives[0].replace(met_learner="regression")


def _with_possible_emissions(recipe: Recipe, notes: Notes) -> Recipe:
    """The recipe with emissions by participant wherever its learner has no out-of-bag votes, as will be stored."""
    if recipe.candidates:
        return recipe.replace(candidates=[_with_possible_emissions(one, notes) for one in recipe.candidates])
    if recipe.emissions == "participant" or not counts_errors_by_participant(recipe):
        return recipe
    notes.add(
        "no-out-of-bag-votes",
        f"the learner {recipe.learner_name!r} has no out-of-bag votes, so its errors are counted on held-out people",
        'set emissions = "participant" to say so, or evidence = "probabilities" to need no such count',
    )
    return recipe.replace(emissions="participant")


def _with_features_of(table: FeatureTable, recipe: Recipe, notes: Notes) -> Recipe:
    """The recipe with the features that the table can give it. Raises `FileError` if they will not do."""
    has_only_own_columns = set(table.features) == {CUSTOM_SET}
    if has_only_own_columns and not recipe.learned_sets:
        recipe = _on_own_columns(recipe, notes)
    if recipe.candidates:
        return _with_usable_candidates(table, recipe, notes)
    _check_needed_sets(table, recipe)
    _note_own_columns(table, recipe, notes)
    return recipe


def _on_own_columns(recipe: Recipe, notes: Notes) -> Recipe:
    """The recipe with a table's own columns as its features, less the candidates that learn shapes from the signal."""
    without_shapes = []
    for candidate in recipe.candidates:
        if candidate.learned_sets:
            notes.add("candidate-left-out", f"the candidate {candidate.name!r} needs the signal")
        else:
            without_shapes.append(candidate)
    return recipe.replace(features=(CUSTOM_SET,), candidates=without_shapes or None)


def _with_usable_candidates(table: FeatureTable, recipe: Recipe, notes: Notes) -> Recipe:
    """The recipe with only the candidates whose features the table has. Raises their errors if none is left."""
    usable = []
    problems = Problems()
    for candidate in recipe.candidates:
        with problems.collecting():
            usable.append(_with_features_of(table, candidate, notes))
    if not usable:
        problems.raise_any()
    for error in problems.errors:
        notes.add("candidate-left-out", f"a candidate is left out: {error}")
    return recipe.replace(candidates=usable)


def _check_needed_sets(table: FeatureTable, recipe: Recipe) -> None:
    """Raise `FileError` if the table lacks a feature set that the recipe needs."""
    absent = sorted(set(recipe.needed_sets) - set(table.features))
    if not absent:
        return
    cause = f"it lacks the features {listed(absent)} that the recipe {recipe.name!r} needs"
    if absent == [CUSTOM_SET]:
        raise FileError(table.name, cause, "Add your own columns to a table")
    raise FileError(table.name, cause, "Make the table with the same --recipe, or give the study itself")


def _note_own_columns(table: FeatureTable, recipe: Recipe, notes: Notes) -> None:
    """Say which of a table's own columns are used as features, or that none is."""
    names = table.custom_names
    if CUSTOM_SET in recipe.features:
        notes.add(
            "own-features",
            "the table's features are not wristlab's, so the model cannot score recordings; "
            f"the {len(names)} columns used as features are {listed(names, _MOST_COLUMNS_NAMED)}",
        )
    elif names:
        notes.add(
            "unused-columns",
            f"the added columns {listed(names)} are not used as features",
            f'to use them, add "{CUSTOM_SET}" to the `features` of a recipe, whose model then cannot score recordings',
        )


def idle_settings(recipe: Recipe, has_classes: bool, has_met: bool) -> list[str]:
    """The names of the settings that were changed from their defaults, and that nothing will read."""
    read = set(_ALWAYS_READ)
    if recipe.candidates:
        read.add("choose")
    for one in recipe.alternatives:
        read |= _settings_read(one, has_classes, has_met)
    return [name for name in recipe.departures if name not in read]


def _settings_read(recipe: Recipe, has_classes: bool, has_met: bool) -> set[str]:
    """The settings that a fit of a recipe with no candidates reads, beyond those that are always read."""
    read: set[str] = set()
    if has_classes:
        read.update(("learner", "smoother", "prior_weight"), learner_of(recipe).settings)
    if has_classes and recipe.uses_hmm:
        read.update(("evidence", "stickiness", "bridge_s", "longest_bout_s", "least_persistence"))
    # A user's classifier brings its own `emissions`, which the user should not be blamed for.
    if (has_classes and recipe.needs_emissions) or not isinstance(recipe.learner, str):
        read.add("emissions")
    if recipe.context_s:
        read.add("bridge_s")
    if recipe.learned_sets:
        read.add("atoms")
    if "shapes" in recipe.features:
        read.add("motif_rate")
    if has_met and recipe.met_learner == "regression":
        read.update(("met_learner", *met_regression.SETTINGS))
    return read
