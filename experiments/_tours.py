"""Random tours of varied structure, with their optima by HiGHS.

A name such as ``clusters-150-7`` gives the structure, the size and the seed.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

import feasvqc as fq


def distances(points):
    return np.rint(abs(points[:, None] - points))


def scattered(rng, size):
    return 1000 * (rng.random(size) + 1j * rng.random(size))


def clustered(rng, size):
    centres = rng.choice(10 * scattered(rng, 8), size)
    return centres + 200 * (rng.standard_normal(size) + 1j * rng.standard_normal(size))


def holes(rng, size):
    """Rows of evenly spaced points, as on a circuit board."""
    points = set()
    while len(points) < size:
        start, direction = 100 * complex(*rng.integers(40, size=2)), rng.choice([100, 100j])
        points.update(start + direction * np.arange(min(rng.integers(3, 15), size - len(points))))
    return rng.permutation(np.sort(list(points)))


TOURS = {
    "map": lambda rng, size: distances(scattered(rng, size)),
    "clusters": lambda rng, size: distances(clustered(rng, size)),
    "board": lambda rng, size: distances(holes(rng, size)),
    "oneway": lambda rng, size: rng.integers(1, 1000, (size, size)) * (1 - np.eye(size)),
}


def generate(name):
    """A problem and its optimum."""
    structure, size, seed = name.split("-")
    distance = TOURS[structure](np.random.default_rng(int(seed)), int(size))
    return fq.TSP(distance), shortest_tour(distance)


def shortest_tour(distance):
    """The optimum, proved. A leg whose reduced cost exceeds the gap to the bound is left out."""
    size, both_ways = len(distance), np.array_equal(distance, distance.T)
    legs = np.transpose(np.triu_indices(size, 1) if both_ways else np.nonzero(1 - np.eye(size)))
    subtours = []
    relaxed = without_subtours(distance, legs, subtours, integral=False)
    allowance = 0.01 * relaxed.fun
    while True:
        kept = legs[relaxed.lower.marginals <= allowance]
        found = without_subtours(distance, kept, subtours, integral=True)
        if found.success and found.fun - relaxed.fun <= allowance:
            return round(found.fun)
        allowance *= 2


def without_subtours(distance, legs, subtours, integral):
    """Solve on these legs, and add to ``subtours`` each set of cities that is left too seldom."""
    size, (origins, ends) = len(distance), legs.T
    cities = sparse.eye_array(size, format="csc")
    if np.array_equal(distance, distance.T):
        degrees = {"A_eq": cities[:, origins] + cities[:, ends], "b_eq": np.full(size, 2)}
    else:
        both = sparse.vstack([cities[:, origins], cities[:, ends]])
        degrees = {"A_eq": both, "b_eq": np.ones(2 * size)}
    settings = {"bounds": (0, 1), "integrality": int(integral), "options": {"mip_rel_gap": 0}}
    while True:
        sets = np.reshape(subtours, (-1, size)).astype(bool)
        within = sparse.csr_array(sets[:, origins] & sets[:, ends], dtype=float)
        found = linprog(distance[origins, ends], within, sets.sum(1) - 1, **degrees, **settings)
        if not found.success or not (more := set(map(tuple, broken_sets(size, legs, found.x)))):
            return found
        subtours += sorted(more)


def broken_sets(size, legs, shares):
    for least in np.unique(shares[shares > 1e-6].round(6)):
        used = shares >= least - 1e-6
        graph = sparse.coo_array((shares[used], tuple(legs[used].T)), (size, size))
        count, parts = connected_components(graph, directed=False)
        for inside in parts == np.arange(count)[:, None]:
            if count > 1 and shares[inside[legs].all(axis=1)].sum() > inside.sum() - 1 + 1e-4:
                yield inside if 2 * inside.sum() <= size else ~inside  # the same cut, and sparser
