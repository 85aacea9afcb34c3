"""A tier 3 home's figures in three formats, beside matplotlib's `savefig` with one layout for the three."""

import io
import warnings

import pandas as pd
from timing import fastest

from sunfront.moo.figures.style import FORMATS, render, styled, tidy
from sunfront.runs import load_study, run
from sunfront.runs.report.figures import CaseView, shs
from sunfront.runs.report.figures.case import case_figures


def by_savefig(figure):
    for kind in FORMATS:
        tidy(figure).savefig(io.BytesIO(), format=kind, dpi=300 if kind == "png" else 200)
        figure.set_layout_engine(None)


@styled()
def main():
    warnings.simplefilter("ignore")
    study = load_study("shs", {"load.tier": 3})
    result = run(study, workers=1)
    view = CaseView(study.problem(), result.front, result.selected, {})

    def figures():
        return [
            figure for figure, _ in (case_figures(view, [], pd.DataFrame(), None) | shs.case_figures(view)).values()
        ]

    building = fastest(figures)
    ours, plain = (fastest(lambda save=save: list(map(save, figures()))) - building for save in (render, by_savefig))
    print(f"building and simulating {building:.2f} s; render {ours:.2f} s; savefig {plain:.2f} s, {plain / ours:.1f}×")


if __name__ == "__main__":
    main()
