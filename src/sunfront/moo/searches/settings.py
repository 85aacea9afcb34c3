"""The settings of a search."""

from typing import Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, field_validator, model_validator

from ..schema import Table

DEFAULT_GENERATIONS = 100
DEFAULT_POPULATION = 100


class Search(Table):
    method: str = "auto"
    """`auto`, `exhaustive`, `islands`, `nsga2`, `nsga3` or `sms-emoa`; for one objective also `interior-point`,
    `pattern-search`, `ga`, `ga-ip`, `pso`, `pso-ip` and `annealing`. `auto` takes `exhaustive` where that is cheap, and
    else `islands`; but `nsga2`, or `ga` for one objective, where `population`, `generations` or `tolerance` is set."""
    seed: NonNegativeInt = 1
    """The same seed gives the same result."""
    seeds: list[NonNegativeInt] | None = Field(None, min_length=1, max_length=1000)
    """Search once with each of these, in place of `seed`, and pool the designs. The limits apply to each search."""
    population: int = Field(DEFAULT_POPULATION, ge=2, le=100_000)
    """Designs in each generation. `nsga3` and `sms-emoa` take at most 5,000."""
    generations: int | None = Field(None, ge=1)
    """Stop after this many generations. Left out: 100, unless another stop is set."""
    evaluations: int | None = Field(None, ge=1)
    """Try no more designs than this, refinement included. The check, and a look past the ranges, are on top.
    Left out: `islands` tries from 10,000 to 50,000, as many as take an estimated 30 s."""
    seconds: float | None = Field(None, gt=0)
    """Stop after this time. Such a search gives different results on different machines."""
    tolerance: float | None = Field(None, gt=0)
    """Stop once `patience` generations have added less than this share to the hypervolume, or to a lone objective."""
    patience: int = Field(20, ge=1)
    """The generations over which `tolerance` is judged."""
    refine: bool = True
    """After the search, try the designs around each rule's pick until it stops moving."""
    start: dict[str, float] = Field(default_factory=dict)
    """The sizes that `interior-point`, `pattern-search` and `annealing` start from. Left out: each range's middle."""
    inertia_range: tuple[NonNegativeFloat, NonNegativeFloat] = (0.1, 1.0)
    """In `pso` and `pso-ip`: the least and the most of its velocity that a particle keeps."""
    neighbourhood_fraction: float = Field(0.5, gt=0, le=1)
    """In `pso` and `pso-ip`: the least share of the swarm among which a particle finds its leader."""
    self_weight: float = Field(1.49, ge=0, le=4)
    """In `pso` and `pso-ip`: the pull towards a particle's own best design."""
    social_weight: float = Field(1.49, ge=0, le=4)
    """In `pso` and `pso-ip`: the pull towards its leader's best design."""

    @field_validator("inertia_range")
    @classmethod
    def _rises(cls, span: tuple[float, float]) -> tuple[float, float]:
        if not span[0] <= span[1] <= 2:
            raise ValueError(f"should be [least, most], from 0 to 2, not {list(span)}")
        return span

    @model_validator(mode="after")
    def _distinct_seeds(self) -> Self:
        if self.seeds and len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds holds one seed twice")
        return self

    @property
    def all_seeds(self) -> list[int]:
        return self.seeds or [self.seed]

    @property
    def most_generations(self) -> int | None:
        has_other_stop = self.evaluations or self.seconds or self.tolerance
        return self.generations or (None if has_other_stop else DEFAULT_GENERATIONS)

    @property
    def keys_of_generations(self) -> list[str]:
        """Those that are set, and that only a method with generations can follow."""
        given = {
            "population": self.population != DEFAULT_POPULATION,
            "generations": self.generations,
            "tolerance": self.tolerance,
        }
        return [key for key, is_given in given.items() if is_given]
