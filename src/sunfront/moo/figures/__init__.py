"""Figures of fronts, and the look of every figure."""

MOST_PANELS = 12
NO_FONT = (
    "no installed font has every letter of the study's names, so the figures show boxes for some; "
    "install one for their script, such as Noto Sans CJK, and draw them again"
)
