"""Particle swarm optimisation."""

from pymoo.algorithms.soo.nonconvex.pso import PSO

from .archive import Archive
from .evolution import evolve
from .search import Search


def pso(archive: Archive, search: Search, seed: int) -> None:
    evolve(PSO(pop_size=search.population, adaptive=False, w=0.7, c1=1.49, c2=1.49), archive, search, seed)
