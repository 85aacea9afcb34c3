"""What a run has to tell, as values. Programs go by a notice's code and figures; its sentence is only for people."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from .columns import listed

Audience = Literal["client", "engineer", "fact"]
"""A warning is for the engineer, or for the client too. A fact needs no action, and only the appendix lists it."""


@dataclass(init=False, repr=False, unsafe_hash=True)
class Notice:
    """A warning, such as `Notice("heavy", "the design weighs {mass_kg:.3g} kg", mass_kg=14.2)`.

    `wording` is a `str.format` template over the figures, and never an f-string, since users' text may have braces.
    `client` is another, for the proposal, and may also name the `{file}`. Where a client's sentence needs the report's
    labels or currency, give `audience="client"` in its place, and word it in `runs/report/proposal/cautions.py`.
    """

    code: str
    wording: str
    client: str
    audience: Audience
    component: str
    """A part's name, if it concerns only the designs that have one."""
    figures: Mapping[str, Any] = field(hash=False)
    rules: tuple[str, ...] = ()
    """The labels of the rules whose picks it is about."""
    columns: tuple[str, ...] = ()
    """The variables or metrics of those picks that it is about."""
    options: tuple[Mapping[str, str], ...] = field(default=(), hash=False)
    """Each set of options that it holds for, unless it holds for all."""
    files: tuple[str, ...] = ()

    def __init__(
        self,
        code: str,
        wording: str,
        /,
        *,
        client: str = "",
        audience: Audience = "engineer",
        component: str = "",
        **figures: Any,
    ) -> None:
        self.code, self.wording, self.client, self.component = code, wording, client, component
        self.audience, self.figures = "client" if client else audience, _plain(figures)

    def about(
        self,
        *,
        rules: Iterable[str] | None = None,
        columns: Iterable[str] | None = None,
        options: Iterable[Mapping[str, str]] | None = None,
        files: Iterable[str] | None = None,
    ) -> Self:
        other, given = copy.copy(self), {"rules": rules, "columns": columns, "options": options, "files": files}
        vars(other).update({name: tuple(each) for name, each in given.items() if each is not None})
        return other

    def renamed(self, table: str, name: str) -> Self:
        """With `name` as its figure `table`, if that was `table`: the keys of `load` serve `loads.homes` too."""
        other = copy.copy(self)
        if self.figures.get("table") == table:
            other.figures = {**self.figures, "table": name}
        return other

    def __str__(self) -> str:
        subjects = _options_in_words(self.options), listed(self.rules), _first_of(self.files)
        return ": ".join([*filter(None, subjects), self._filled(self.wording)])

    def __repr__(self) -> str:
        return f"<{self.code}: {self}>"

    @property
    def for_the_client(self) -> str:
        return self._filled(self.client)

    def _filled(self, template: str) -> str:
        shown = {name: ", ".join(each) if isinstance(each, list) else each for name, each in self.figures.items()}
        return template.format_map({"file": _first_of(self.files), **shown})


class Fact(Notice):
    """A notice that needs no action."""

    def __init__(self, code: str, wording: str, /, **figures: Any) -> None:
        super().__init__(code, wording, audience="fact", **figures)


def as_warnings(notices: Iterable[Notice]) -> list[str]:
    """The sentences for a console: each once, and no facts."""
    return list(dict.fromkeys(str(each) for each in notices if each.audience != "fact"))


def _plain(figure: Any) -> Any:
    """As JSON holds it. A list is one of names."""
    if isinstance(figure, Mapping):
        return {name: _plain(each) for name, each in figure.items()}
    if isinstance(figure, list):
        return [str(each) for each in figure]
    if isinstance(figure, np.number):
        return figure.item()
    return figure if figure is None or isinstance(figure, int | float) else str(figure)


def _first_of(names: tuple[str, ...]) -> str:
    return f"{names[0]} and {len(names) - 1} more" if names[1:] else "".join(names)


def _options_in_words(options: tuple[Mapping[str, str], ...]) -> str:
    if not options:
        return ""
    seen = {name: dict.fromkeys(each[name] for each in options) for name in options[0]}
    if len(options) == math.prod(map(len, seen.values())):
        return "with " + ", ".join(f"{name} = {' or '.join(own)}" for name, own in seen.items())
    return "with " + _first_of(tuple(", ".join(f"{name} = {own[name]}" for name in own) for own in options))
