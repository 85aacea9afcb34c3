"""Lost load is never shown for the new system alone."""

from collections.abc import Iterable

from ...moo.picking.aged import PREFIX


def with_aged(names: Iterable[str]) -> list[str]:
    """Each name once, followed by that of its twin if it measures lost load."""
    twins = ([name, PREFIX + name] if name.startswith(("llp", "critical_llp")) else [name] for name in names)
    return list(dict.fromkeys(name for pair in twins for name in pair))
