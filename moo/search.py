"""The settings of a search."""

from typing import Self

from pydantic import Field, NonNegativeInt, model_validator

from .settings import Table

DEFAULT_GENERATIONS = 100


class Search(Table):
    method: str = "auto"
    """`auto`, `exhaustive`, `nsga2`, `nsga3` or `sms-emoa`; for one objective also `ga`, `pso` and the others in
    docs/searches.md. `auto` takes `exhaustive` where that is cheap, and else `nsga2`, or `ga` for one objective."""
    seed: NonNegativeInt = 1
    """The same seed gives the same result."""
    seeds: list[NonNegativeInt] | None = Field(None, min_length=1)
    """Search once with each of these, in place of `seed`, and pool the designs. The limits apply to each search."""
    population: int = Field(100, ge=2, le=100_000)
    """Designs in each generation."""
    generations: int | None = Field(None, ge=1)
    """Stop after this many generations. Left out: 100, unless another stop is set."""
    evaluations: int | None = Field(None, ge=1)
    """Try no more designs than this, refinement included."""
    seconds: float | None = Field(None, gt=0)
    """Stop after this time. Such a search gives different results on different machines."""
    tolerance: float | None = Field(None, gt=0)
    """Stop once `patience` generations have added less than this share to the hypervolume."""
    patience: int = Field(20, ge=1)
    """The generations over which `tolerance` is judged."""
    refine: bool = True
    """After the search, try the designs around each rule's pick until it stops moving."""

    @model_validator(mode="after")
    def _distinct_seeds(self) -> Self:
        if self.seeds and len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds holds one seed twice")
        return self

    @property
    def most_generations(self) -> int | None:
        has_other_stop = self.evaluations or self.seconds or self.tolerance
        return self.generations or (None if has_other_stop else DEFAULT_GENERATIONS)
