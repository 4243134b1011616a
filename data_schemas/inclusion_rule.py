"""A study's own rule for how much wear a recording needs."""

from pydantic import Field

from .settings import Settings


class InclusionRule(Settings):
    """What a recording must have to be analysed. A setting that is None asks for nothing."""

    min_valid_days: int | None = Field(
        default=None,
        ge=0,
        description="the fewest valid days, in place of the check of wear made when scoring (default: that check)",
    )
    min_weekend_days: int | None = Field(
        default=None, ge=0, description="the fewest valid Saturdays and Sundays (default: none)"
    )
    min_valid_nights: int | None = Field(default=None, ge=0, description="the fewest valid nights (default: none)")
    min_wear_h: float | None = Field(
        default=None,
        ge=0,
        description="the least wear in all, in place of the check of wear made when scoring (default: that check)",
    )
    valid_day_h: float | None = Field(
        default=None, gt=0, le=24, description="the least wear of a valid day (default: as when scoring)"
    )
