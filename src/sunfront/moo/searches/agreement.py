"""How settled a pick is, where the front is not exact: how near to it each independent search came."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..picking.goals import Goals
from ..picking.rules import AGREEMENT_GAP, Agreement, Pick, scorer, shortfall


def agreement(designs: pd.DataFrame, chosen: Pick, goals: Goals, searches: Iterable[np.ndarray]) -> Agreement | None:
    """`searches` marks the designs that each of them tried. One search has none to agree with."""
    searches = list(searches)
    if chosen.row is None or len(searches) < 2:
        return None
    scores = scorer(designs, chosen.rule, goals)(designs)
    qualifies = designs["feasible"].to_numpy() & (shortfall(designs, chosen.rule.conditions) == 0)
    best = scores[chosen.row]
    scale = abs(best) if chosen.rule.target else 1.0
    gaps: list[float | None] = []
    for tried in searches:
        own = scores[qualifies & tried].min(initial=np.inf)
        if own <= best:
            gaps.append(0.0)
        elif 0 < scale < np.inf and own < np.inf:
            gaps.append(float((own - best) / scale))
        else:
            gaps.append(None)
    agreeing = sum(gap is not None and gap <= AGREEMENT_GAP for gap in gaps)
    return Agreement(searches=len(gaps), agreeing=agreeing, gaps=gaps)
