"""The `[finance]` table, and the keys of `[load]` that say how it grows."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from ...models.money.finance import Terms, real_rate
from ...moo.schema import Table


class Finance(Table):
    currency: str | None = Field(None, min_length=1, max_length=16)
    """A label for every table, axis and report, such as `"KES"`. Nothing is converted, so any but `"USD"` needs
    all its own prices."""
    project_years: int = Field(25, ge=1, le=100)
    """The years over which costs and income are counted."""
    discount_rate: float = Field(0.08, gt=-0.5, le=1)
    """The nominal discount rate, as a fraction a year."""
    inflation: float = Field(0.02, gt=-0.5, le=1)
    """General inflation, as a fraction a year. All prices are today's, and rise with it."""
    escalation: float = Field(0.0, gt=-0.5, le=0.5)
    """The yearly rise of the electricity bill above inflation."""
    sell_escalation: float | None = Field(None, gt=-0.5, le=0.5)
    """The same for what sales to the grid earn. Left out: `escalation`."""
    fuel_escalation: float = Field(0.0, gt=-0.5, le=0.5)
    """The yearly rise of fuel prices above inflation."""
    salvage: bool = True
    """Whether the life left in each component at the end is credited, as that share of its replacement cost."""
    pv_degradation: float = Field(0.005, ge=0, le=0.05)
    """The share of their output that the modules lose each year, from the second."""
    grant_fraction: float | None = Field(None, ge=0, le=1)
    """The share of the initial capital that a grant pays."""
    grant: float | None = Field(None, ge=0)
    """A grant of this amount, beside `grant_fraction`. A design that costs less gets only what it costs."""
    lost_load_per_kwh: float = Field(0.0, ge=0)
    """What each kWh of unmet load costs. It counts in `npc`, and in the baseline."""

    @field_validator("currency")
    @classmethod
    def _is_one_line(cls, currency: str | None) -> str | None:
        if currency is not None and not (currency.isprintable() and currency.strip()):
            raise ValueError(f'should be a short label such as "KES", not {currency!r}')
        return currency

    @property
    def terms(self) -> Terms:
        rate = real_rate(self.discount_rate, self.inflation)
        return Terms(
            self.project_years, rate, self.escalation, self.fuel_escalation, self.salvage, 1, self.sell_escalation
        )


class Growth(Table):
    growth_rate: float | None = Field(None, gt=-1, le=1)
    """The load's yearly growth, as a fraction. The first year is the load as given."""
    growth_years: int | None = Field(None, ge=1, le=100)
    """The year in which the load is fully grown. It stays so from then on."""

    @model_validator(mode="after")
    def _grows_for_some_years(self) -> Self:
        if self.growth_rate is not None and self.growth_years is None:
            raise ValueError("growth_rate needs growth_years, the year in which the load is fully grown")
        if self.growth_years is not None and self.growth_rate is None:
            raise ValueError("growth_years is used only with growth_rate")
        return self
