"""How a problem overrides the defaults of a table that it shares."""

from collections.abc import Mapping
from typing import Any

from pydantic import model_validator

from ...moo.schema import Table
from .costs import SizedCosts


class KeepsDefaults(Table):
    """A table whose inner tables keep this table's defaults for the keys that a study leaves out.

    With `pv: PowerCosts = PowerCosts(capital_per_kw=500)`, setting `pv.life_years` alone leaves the price at 500.
    """

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        fields = cls.model_fields
        return {key: laid_over(fields[key].default, value) if key in fields else value for key, value in values.items()}


def laid_over(default: Any, value: Any) -> Any:
    """The keys in `value`, with those that the table `default` was given."""
    if not (isinstance(default, Table) and isinstance(value, Mapping)):
        return value
    given = {key: getattr(default, key) for key in default.model_fields_set}
    if isinstance(default, SizedCosts) and value.get("capital") is not None:
        given.pop(default.unit_price_key, None)
    elif isinstance(default, SizedCosts) and value.get(default.unit_price_key) is not None:
        given.pop("capital", None)
    return {**given, **{key: laid_over(given.get(key), inner) for key, inner in value.items()}}
