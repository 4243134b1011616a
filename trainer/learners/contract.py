"""What a learner is, what it declares that it can do, and what it leaves behind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Protocol

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.recipe import Recipe


class Predictor(Protocol):
    """A frozen dataclass of arrays that gives class probabilities.

    `ARRAYS` names its fields. A model file holds each as `TAG/NAME.npy`, so `TAG` must be this kind's own.
    """

    TAG: ClassVar[str]
    ARRAYS: ClassVar[tuple[str, ...]]

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        """The probabilities for (epochs, features) values, of shape (epochs, classes). Each row sums to 1."""

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless arrays from a file are of the right shapes, and safe to use."""


@dataclass(frozen=True)
class FitOptions:
    """How a fit runs. A search compares cheaper fits than the final one.

    Attributes:
        seed: The source of all that is random.
        threads: The threads to use. They must not change the result.
        most_epochs_a_class: A cap on the training epochs of each class, in place of the learner's own.
        with_met: Whether to learn METs too.
        with_out_of_bag: Whether a learner that has out-of-bag votes must count them.
        shows_progress: Whether a long fit may show a progress bar.
        kept_in: A folder in which a long fit may keep its work, so as to go on from there if it is killed.
    """

    seed: int
    threads: int = 1
    most_epochs_a_class: int | None = None
    with_met: bool = True
    with_out_of_bag: bool = False
    shows_progress: bool = False
    kept_in: Path | None = None


@dataclass(frozen=True)
class Fitted:
    """The result of a learner's fit.

    Attributes:
        predictors: Their probabilities are averaged. No two may be of the same kind.
        importance: Each feature's share in their decisions; zeros if that cannot be told.
        out_of_bag: For each training row, the votes for each class by the parts that never saw it, if asked for.
    """

    predictors: list[Predictor]
    importance: Floats
    out_of_bag: Floats | None = None


class SearchRange(NamedTuple):
    """The values of a setting that `tune` searches, on a log scale. Whole-number ends mean whole numbers."""

    low: Any
    high: Any


class FastPart(Enum):
    """The kinds of fit that `validation/fast/` can share between the participants that it holds out."""

    BALANCED_TREES = auto()
    RANDOM_TREES = auto()
    RANK_REGRESSION = auto()


@dataclass(frozen=True)
class Learner:
    """A way to learn classes from features. Only `fit`, `description` and `stores` must be given.

    Attributes:
        fit: Takes float32 features of shape (epochs, features), their labels, the recipe and the options. The labels
            are numbered from 0, and there are at least two classes. It should weigh all classes equally.
        description: Ends the sentence "Epochs were classified by ..." in the methods paragraph. In it, `{trees}`
            becomes the number of trees in the final model, and `{learner}` the recipe's learner.
        stores: The kinds of predictor that it leaves, so that a model file with them can be opened.
        settings: The recipe's settings that it reads, each with the range that `tune` searches, or None.
        most_epochs_a_class: More epochs than this would change the fit little and slow it a lot. None takes all.
        has_out_of_bag: Whether `fit` can give out-of-bag votes. If not, the HMM's emissions come from further fits
            that leave participants out.
        bears_rare_classes: Whether `fit` keeps a rare class from starving the others, as `balance.py` lets it.
            If not, rare classes are left out of its training.
        fast_parts: The fits whose mean it is, if `loso-fast` knows them. With none, that takes ten plain folds.
        fit_seconds: A rough time on one core for a fit to these labels, to warn of a long run before it starts.
    """

    fit: Callable[[Floats, Ints, Recipe, FitOptions], Fitted]
    description: str
    stores: tuple[type[Predictor], ...]
    settings: Mapping[str, SearchRange | None] = field(default_factory=dict)
    most_epochs_a_class: int | None = 20_000
    has_out_of_bag: bool = False
    bears_rare_classes: bool = False
    fast_parts: tuple[FastPart, ...] = ()
    fit_seconds: Callable[[Ints, Recipe], float] | None = None
