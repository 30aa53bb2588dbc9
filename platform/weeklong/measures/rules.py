"""The thresholds that a study may set."""

from typing import Self

from pydantic import Field, model_validator

from weeklong.settings import Settings


class Rules(Settings):
    valid_hours: float = Field(20, ge=0, le=25)
    """Worn, and not excluded."""
    valid_days: int = Field(4, ge=0)
    valid_weekend_days: int = Field(1, ge=0)
    moderate_spm: float = Field(100, gt=0)
    vigorous_spm: float = Field(135, gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.moderate_spm > self.vigorous_spm:
            raise ValueError("the cadence of moderate walking cannot be above that of vigorous walking")
        return self
