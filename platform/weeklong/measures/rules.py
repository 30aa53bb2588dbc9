"""The thresholds that a study may set."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from weeklong.settings import Settings

ACTIPASS = {"valid_days": 1, "valid_weekend_days": 0, "weighted": False, "bout_share": 0}
"""The defaults under the preset `actipass`."""


class Rules(Settings):
    preset: Literal["weeklong", "actipass"] = "weeklong"
    """`actipass` judges days by its quality checks too, and takes the first seven valid ones."""
    days: Literal["midnight", "wake"] = "midnight"
    """Where one day ends and the next begins."""
    valid_hours: float = Field(20, ge=0, le=25)
    """Worn, and not excluded."""
    valid_days: int = Field(4, ge=0)
    valid_weekend_days: int = Field(1, ge=0)
    drop_first_day: bool = False
    drop_last_day: bool = False
    weighted: bool = True
    """Whether `analysis.csv` weighs weekdays and weekend days 5 to 2."""
    moderate_spm: float = Field(100, gt=0)
    vigorous_spm: float = Field(135, gt=0)
    bout_share: float = Field(0.5, ge=0, le=1)
    """The least share of a bout that is the activity itself."""

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        return ACTIPASS | given if isinstance(given, dict) and given.get("preset") == "actipass" else given

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.moderate_spm > self.vigorous_spm:
            raise ValueError("the cadence of moderate walking cannot be above that of vigorous walking")
        if self.preset == "actipass" and self.days == "wake":
            raise ValueError("ActiPASS's days run from midnight to midnight, so leave out --days wake")
        return self
