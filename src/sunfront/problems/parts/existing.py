"""The `[existing]` table of a site."""

from typing import Any, Self

from pydantic import ConfigDict, field_validator, model_validator

from ...moo.errors import suggest
from ...moo.schema import Table
from .costs import is_amount


class Existing(Table):
    """Its other keys are variables, each with the size that is there already."""

    model_config = ConfigDict(extra="allow")

    age_years: float | dict[str, float] = 0.0
    """How old it is: one number, or a table by variable. It brings the first replacement forward."""

    @property
    def sizes(self) -> dict[str, float]:
        return {name: float(size) for name, size in (self.model_extra or {}).items()}

    def age_of(self, variable: str) -> float:
        return self.age_years.get(variable, 0.0) if isinstance(self.age_years, dict) else self.age_years

    @field_validator("age_years", mode="before")
    @classmethod
    def _are_ages(cls, ages: Any) -> Any:
        if not all(map(is_amount, ages.values() if isinstance(ages, dict) else [ages])):
            raise ValueError(f"should be a number of at least 0, or a table of them by variable, not {ages!r:.60}")
        return ages

    @model_validator(mode="after")
    def _has_sizes(self) -> Self:
        for name, size in (self.model_extra or {}).items():
            if not is_amount(size):
                raise ValueError(f"{name} should be one size of at least 0, not {size!r:.60}")
        if self.age_years and not self.sizes:
            raise ValueError("age_years needs the size of something that exists, such as battery_kwh")
        for name in self.age_years if isinstance(self.age_years, dict) else ():
            if name not in self.sizes:
                raise ValueError(f"age_years.{name} is the age of nothing that exists; {suggest(name, self.sizes)}")
        return self
