"""The validation report's look inside the fitted model."""

from wristlab.data_schemas.accounts import CodebookAccount, ModelAccount
from wristlab.data_schemas.recipe import SUBSEQUENCE_S

from . import validation_figures as figures
from .agreement_sections import class_matrix
from .page import Page

_MOST_FEATURES_DRAWN = 20


def add_model(page: Page, model: ModelAccount, order: list[str]) -> None:
    """Add the section: the HMM, the most important features, and any learned shapes, with classes in `order`."""
    page.section("The model")
    _add_hmm(page, model, [name for name in order if name in model.classes])
    page.save("feature-importance", model.importance)
    most_important = model.importance.set_index("feature")["importance"].head(_MOST_FEATURES_DRAWN)
    if most_important.any():
        caption = "The most important features: by decrease in impurity for trees, and by weight for a linear model."
        page.figure("feature-importance", figures.bars(most_important, "Share of importance"), caption)
    for codebook in model.codebooks:
        _add_codebook(page, codebook, order)
    if model.embedding is not None:
        caption = "A t-SNE map of the shape features of a sample of epochs."
        page.figure("t-sne", figures.embedding(model.embedding, order), caption)


def _add_hmm(page: Page, model: ModelAccount, order: list[str]) -> None:
    """Draw and save those of the HMM's matrices that the model uses."""
    matrices = {}
    if model.transitions is not None:
        matrices["Transitions: the next epoch's class"] = model.transitions
        page.save("transitions", class_matrix(model.transitions, model.classes))
    if model.emissions is not None:
        matrices["Emissions: the learner's votes"] = model.emissions
        page.save("emissions", class_matrix(model.emissions, model.classes))
    if matrices:
        shown = {title: figures.in_order(matrix, model.classes, order) for title, matrix in matrices.items()}
        page.figure("hmm", figures.hmm_matrices(shown, order), "The final model's HMM. Each row sums to 1.")


def _add_codebook(page: Page, codebook: CodebookAccount, order: list[str]) -> None:
    """Draw a codebook's atoms and how much each class uses them, and save the atoms."""
    kind = codebook.kind
    page.figure(f"{kind}-atoms", figures.atoms(codebook.atoms, SUBSEQUENCE_S), f"The atoms of the {kind} codebook.")
    measure = "tf-idf weight of" if kind == "bag-of-words" else "closeness to"
    weights = codebook.weights.loc[[name for name in order if name in codebook.weights.index]]
    page.figure(f"{kind}-weights", figures.atom_weights(weights), f"Each class's mean {measure} each atom.")
    page.save(f"{kind}-atoms", codebook.atoms.reset_index(names="atom"))
