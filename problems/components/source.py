"""Any source with a series: the tables of `[sources]`, and the models that users define."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ...models.dispatch.site.system import Feed
from ...models.life.years import Life
from ...models.timeseries import HOURS_PER_YEAR, Floats
from ...moo.columns import Column, capitalised, in_a_sentence
from ...moo.errors import InputError, suggest
from ...moo.tables import Table
from ..parts.costs import PowerCosts
from ..year import Year, output_of
from .component import Need, Producer, Purchase, Service
from .equipment import Equipment

MOST_KW_PER_KW = 1.5
YEARS_OF_LOAD = 6.0
"""What the largest size of a default range yields in one."""


class Source(Table):
    """The keys of `[sources.NAME]`. For a model of your own, subclass it and write `output_kw_per_kw`.

    Its fields are further keys of the table, and a study names the class in `model`, once Python has defined it.
    """

    models: ClassVar[dict[str, type["Source"]]] = {}

    model: str | None = None
    """In place of `profile`: the name of a subclass of `sunfront.problems.Source`, whose fields are further keys."""
    title: str | None = Field(None, min_length=1, max_length=60)
    """What the proposal calls it, such as `"Tidal power"`. Left out: its name."""
    bus: Literal["ac", "dc"] = "ac"
    """On the DC bus, its output reaches the load through the battery's converter."""
    forms_grid: bool = False
    """Whether it can supply the site alone. Otherwise it needs a grid on the AC bus, as PV does."""
    degradation: float = Field(0.0, ge=0, le=0.05)
    """The share of its output that it loses each year."""

    def __init_subclass__(cls, **keys: Any) -> None:
        super().__init_subclass__(**keys)
        if cls.output_kw_per_kw is not Source.output_kw_per_kw:
            Source.models[cls.__name__] = cls

    def output_kw_per_kw(self, year: Year) -> ArrayLike:
        """What each kW of its size gives its bus when new, with a value for each step of `year.axis`."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _forms_a_grid_of_ac(self) -> Self:
        if self.forms_grid and self.bus == "dc":
            raise ValueError('forms_grid needs bus = "ac"; on the DC bus, the converter forms the grid')
        return self


def with_models(study: Any, otherwise: type[Source] | None = None) -> Any:
    """With each table of `[sources]` that names a model read by that class, and the rest by `otherwise`."""

    def read(name: str, keys: Any) -> Any:
        if isinstance(keys, Source) and type(keys).__name__ in Source.models:
            return keys.model_copy(update={"model": type(keys).__name__})
        if not isinstance(keys, Mapping):
            return keys
        if not isinstance(model := keys.get("model"), str):
            return otherwise.parse(keys, f"sources.{name}") if otherwise else keys
        if model not in Source.models:
            known = suggest(model, Source.models) if Source.models else "define its class before you load the study"
            raise InputError(f"sources.{name}.model: no model {model}; {known}")
        return Source.models[model].parse(keys, f"sources.{name}")

    if not (isinstance(study, Mapping) and isinstance(tables := study.get("sources"), Mapping)):
        return study
    return {**study, "sources": {name: read(name, keys) for name, keys in tables.items()}}


class NamedSource(Producer):
    def __init__(self, name: str) -> None:
        self.name, self.flow, self.variable, self.cost_key = name, name, f"{name}_kw", f"costs.{name}"
        self.flow_label = capitalised(name.replace("_", " "))
        self.column = Column(self.flow_label, "kW", f"The rating of `sources.{name}`.")

    @property
    def metrics(self) -> dict[str, Column]:
        return {
            f"{self.name}_kwh": Column(f"{self.flow_label} output", "kWh/year", "On its bus, excess included.", "high")
        }

    @property
    def keys(self) -> Source:
        return self.site.sources[self.name]

    @property
    def is_on_dc(self) -> bool:
        return self.keys.bus == "dc"

    @property
    def costs(self) -> PowerCosts:
        return self.site.costs.of_a_source(self.name)

    @property
    def feed(self) -> Feed:
        return Feed(self.is_on_dc, runs_alone=self.keys.forms_grid, forms_a_grid=self.keys.forms_grid)

    @property
    def degradation(self) -> float:
        return self.keys.degradation

    def unit_kw(self, year: Year) -> Floats:
        key = f"sources.{self.name}.{'model' if self.keys.model else 'profile'}"
        if not (self.keys.model or output_of(self.name) in year):
            raise InputError(f"{key}: is missing; give a file of kW for each kW of size, or a model")
        kw = np.array(self.keys.output_kw_per_kw(year) if self.keys.model else year[output_of(self.name)], dtype=float)
        if kw.shape != year.axis.shape:
            raise InputError(f"{key}: gives {kw.size:,} values for the year's {len(year.axis):,} steps")
        if len(bad := kw[~((kw >= 0) & (kw <= MOST_KW_PER_KW))]):
            raise InputError(f"{key}: should be kW for each kW of size, from 0 to {MOST_KW_PER_KW:g}, not {bad[0]:.4g}")
        return kw

    def largest_size(self, need: Need) -> float:
        return YEARS_OF_LOAD * need.mean_kw / mean if (mean := self.mean_yield(need)) else 0.0

    def purchases(self, service: Service, life: Life) -> dict[str, Purchase]:
        return {f"Source {self.name}": Purchase(self.costs.component, {self.variable: np.asarray})}

    def equipment(self, years: Sequence[Year]) -> Equipment:
        title = self.keys.title or self.flow_label
        noun, basis = in_a_sentence(title), ""
        if years:
            kwh = HOURS_PER_YEAR * np.mean([self.unit_kw(year).mean() for year in years])
            ageing = f"falls by {100 * self.degradation:.3g} % a year" if self.degradation else "does not fall with age"
            basis = f"{noun}: {kwh:,.0f} kWh per kW a year, which {ageing}"
        phrase = "{size} of " + noun
        return Equipment(
            *(self.variable, "source", title, noun, phrase, phrase, "source"),
            is_on_dc=self.is_on_dc,
            cost_key=self.cost_key,
            cost_label=f"Source {self.name}",
            flow=self.flow,
            flow_label=title,
            basis=basis,
        )
