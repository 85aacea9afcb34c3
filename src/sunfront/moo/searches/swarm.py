"""Particle swarm optimisation with an inertia range and random neighbourhoods, which pymoo's swarm lacks."""

import numpy as np

from .archive import Archive
from .incumbent import generations, scores
from .settings import Search


def pso(archive: Archive, search: Search, seed: int) -> None:
    """Each particle is drawn to its own best design, and to the best among a few others that are picked anew each time.

    While the swarm improves, it explores: small neighbourhoods and much inertia. While it stalls, it closes in.
    """
    random = np.random.default_rng(seed)
    size, last = search.population, archive.last
    shape = (size, len(last))
    fewest = min(max(2, int(size * search.neighbourhood_fraction)), size - 1)
    neighbours, inertia, stalls = fewest, search.inertia_range[1], 0
    position, velocity = random.uniform(0, last, shape), random.uniform(-last, last, shape)
    own_best, own_score = position.copy(), [(np.inf, np.inf)] * size
    for _ in generations(archive, search):
        record = min(own_score)
        for particle, score in enumerate(scores(archive, position)):
            if score < own_score[particle]:
                own_best[particle], own_score[particle] = position[particle], score
        if min(own_score) < record:
            neighbours, stalls = fewest, max(stalls - 1, 0)
        else:
            neighbours, stalls = min(neighbours + fewest, size - 1), stalls + 1
        if stalls < 2:
            inertia *= 2
        elif stalls > 5:
            inertia /= 2
        inertia = float(np.clip(inertia, *search.inertia_range))
        best_first = np.array(sorted(range(size), key=own_score.__getitem__))
        leader = np.empty(size, dtype=np.int64)
        leader[best_first] = best_first[leader_ranks(size, neighbours, random)]
        velocity = (
            inertia * velocity
            + search.self_weight * random.random(shape) * (own_best - position)
            + search.social_weight * random.random(shape) * (own_best[leader] - position)
        )
        unbounded = position + velocity
        position = np.clip(unbounded, 0, last)
        velocity[position != unbounded] = 0.0


def leader_ranks(size: int, neighbours: int, random: np.random.Generator) -> np.ndarray:
    """For the particle of each rank, the best rank among `neighbours` random others.

    It is drawn from its distribution, since drawing the neighbours themselves would take size² steps.
    """
    left = np.arange(size - 1, 0, -1)
    within = 1 - np.cumprod(np.maximum(left - neighbours, 0) / left)
    among_others = np.searchsorted(within, random.random(size), side="right")
    return among_others + (among_others >= np.arange(size))
