"""Where to put the buses of a network, so that its drawing is easy to read."""

from functools import lru_cache

import networkx as nx
import numpy as np

from ..market import Network

ASPECT = 1.7
_MOST_TIDIED, _MOVES, _TRIES = 150, 900, 24


def layout(network: Network) -> np.ndarray:
    """A point for each bus, as x + iy. Lines out of service count, so an outage moves nothing."""
    lines = network.lines
    ends = np.sort([network.positions(lines.from_bus), network.positions(lines.to_bus)], axis=0)
    edges = tuple(sorted(set(zip(*ends.tolist(), strict=True))))
    return _layout(len(network.buses), edges).copy()


def label_spots(paths: np.ndarray, stagger: np.ndarray) -> np.ndarray:
    """A point on each (start, end) path: its middle, unless another path runs close by there."""
    starts, ends = paths.T
    spots = starts + (np.array([[0.5], [0.35], [0.65]]) + 0.25 * stagger) * (ends - starts)
    gaps = _gap(spots[..., None], starts, ends) + np.eye(len(paths))
    return spots[gaps.min(axis=2, initial=0.1).argmax(axis=0), np.arange(len(paths))]


@lru_cache(maxsize=16)
def _layout(count: int, edges: tuple[tuple[int, int], ...]) -> np.ndarray:
    if count < 3:
        return np.arange(count, dtype=complex)
    graph = nx.empty_graph(count)
    graph.add_edges_from(edges)
    hops = nx.floyd_warshall_numpy(graph)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2
    distances = {bus: dict(enumerate(row)) for bus, row in enumerate(hops)}
    xy = np.array(list(nx.kamada_kawai_layout(graph, distances).values()))
    xy -= xy.mean(axis=0)
    xy = xy @ np.linalg.svd(xy, full_matrices=False)[2].T
    xy *= np.where(xy[0] > 0, -1, 1)
    # Stretch to the shape of the page, with one unit of area for each bus.
    width, height = np.sqrt(count * ASPECT), np.sqrt(count / ASPECT)
    spans = np.maximum(np.ptp(xy, axis=0), np.ptp(xy) / 4)
    points = np.round(xy[:, 0] * width / spans[0] + 1j * xy[:, 1] * height / spans[1], 3)
    return _tidy(points, np.array(edges)) if edges and count <= _MOST_TIDIED else points


def _tidy(anchors: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Move one bus at a time to wherever it crosses and crowds least, in ever smaller steps."""
    points, random = anchors.copy(), np.random.default_rng(0)
    for move, reach in enumerate(np.geomspace(1.2, 0.08, _MOVES)):
        bus = move % len(points)
        steps = reach * (random.normal(size=_TRIES) + 1j * random.normal(size=_TRIES))
        tries = points[bus] + np.r_[0, steps][:, None]
        own = (edges == bus).any(axis=1)
        near_ones = edges[own][edges[own] != bus]
        starts, ends = points[edges[~own]].T
        others = np.delete(np.arange(len(points)), bus)
        beside = _gap(points[others], tries[..., None], points[near_ones][:, None])
        crossings = _cross(tries[..., None], points[near_ones][:, None], starts, ends)
        clutter = (
            0.1 * np.abs(tries[:, 0] - anchors[bus]) ** 2
            + 0.15 * (np.abs(tries - points[near_ones]) ** 2).sum(axis=1)
            + 6 * (np.maximum(1.05 - np.abs(tries - points[others]), 0) ** 2).sum(axis=1)
            + 10 * (np.maximum(0.55 - _gap(tries, starts, ends), 0) ** 2).sum(axis=1)
            + 10 * (np.maximum(0.55 - beside, 0) ** 2 * (others != near_ones[:, None])).sum((1, 2))
            + 1.5 * crossings.sum(axis=(1, 2))
        )
        points[bus] = tries[clutter.argmin(), 0]
    return points


def _gap(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The distance from a point to a segment."""
    along = ((point - start) / (end - start + 1e-12)).real.clip(0, 1)
    return np.abs(start + along * (end - start) - point)


def _cross(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Whether the segments ab and cd cross, other than at an end."""

    def straddles(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        return (np.conj(q - p) * (r - p)).imag * (np.conj(q - p) * (s - p)).imag < -1e-9

    return straddles(a, b, c, d) & straddles(c, d, a, b)
