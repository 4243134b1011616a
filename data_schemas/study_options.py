"""Options for reading a study."""

from pydantic import Field, field_validator

from .axes import checked_axes
from .read_options import ReadOptions
from .settings import flag_of

_FOR_LABELS = ("label_offset_s", "label_tier", "hypnogram_epoch_s")
# A hundred years, which is enough for a device whose clock was never set.
MOST_LABEL_OFFSET_S = 100 * 366 * 86_400


class StudyOptions(ReadOptions):
    """What a study's recordings and labels cannot say for themselves."""

    axes: str | None = Field(
        default=None,
        description="map the device's axes before features, as in y,-x,z; for evaluate, auto fits them to the model "
        "(default: the metadata's axes column, else as recorded)",
    )
    label_offset_s: float | None = Field(
        default=None,
        ge=-MOST_LABEL_OFFSET_S,
        le=MOST_LABEL_OFFSET_S,
        description="seconds to add to the labels' times, so that 60 moves them a minute later; a participant's "
        "label_offset in the metadata takes its place (default: 0)",
    )
    label_tier: str | None = Field(
        default=None,
        description="the ELAN tier or BORIS category to use (default: a tier named like activity, else all)",
    )
    hypnogram_epoch_s: float | None = Field(
        default=None, ge=0.001, le=3600, description="length of each stage of a hypnogram with no times (default: 30)"
    )

    _plain_axes = field_validator("axes")(checked_axes)

    def label_flags(self) -> list[str]:
        """The flags about labels that were given."""
        return [flag_of(name) for name in _FOR_LABELS if getattr(self, name) is not None]
