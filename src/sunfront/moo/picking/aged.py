"""A column `NAME` may have a twin `aged_NAME`, for the aged system. A pick's conditions are judged on both."""

from collections.abc import Sequence

import pandas as pd

from ..columns import short_number
from ..notices import Notice
from .rules import Rule

PREFIX = "aged_"


def aged_warnings(picks: pd.DataFrame, rules: Sequence[Rule]) -> list[Notice]:
    """A notice for each pick that breaks its own rule when aged. `picks` has a row for each rule."""
    notices = []
    for number, rule in enumerate(rules):
        row = picks.iloc[[number]]
        twins = {each: each._replace(column=PREFIX + each.column) for each in rule.conditions}
        broken = {
            new: aged
            for new, aged in twins.items()
            if aged.column in row and row[aged.column].notna().all() and not aged.holds(row).all()
        }
        if broken:
            values = ", and ".join(
                f"{new.column} goes from {short_number(row[new.column].item(), 3)} "
                f"to {short_number(row[aged.column].item(), 3)}"
                for new, aged in broken.items()
            )
            lasting = " and ".join(str(broken.get(each, each)) for each in rule.conditions)
            wording = '{changes} as the system ages; where = "{lasting}" would hold for its life'
            notice = Notice("broken-when-aged", wording, audience="client", changes=values, lasting=lasting)
            notices.append(notice.about(rules=[rule.label], columns=[each.column for each in broken]))
    return notices
