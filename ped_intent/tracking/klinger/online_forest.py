"""An on-line Random Forest after Saffari et al.: on-line bagging, and leaves that split on a useful random test."""

from __future__ import annotations

import numpy as np

TREES = 8  # in the forest
DEPTH = 6  # splits from root to leaf
TESTS = 6  # random tests that a leaf chooses among
MIN_SAMPLES = 8  # that a leaf must see to split
MIN_GAIN = 0.04  # the fall in Gini impurity that it needs
NODES = 2 ** (DEPTH + 1) - 1
THRESHOLD_SIGMA = 0.08  # of a new test's threshold about a sample's feature
PRIOR_COUNT = 0.01  # samples of each class added to a leaf, so that an empty one is undecided


def _gini(counts: np.ndarray) -> np.ndarray:
    """Impurity times the number of samples."""
    total = counts.sum(-1)
    return total - (counts**2).sum(-1) / total.clip(1e-9)


class OnlineForest:
    """Trees are heaps: node n has the children 2n + 1 and 2n + 2. Features lie between 0 and 1."""

    def __init__(self, features: int, classes: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._feature = rng.integers(features, size=(TREES, NODES, TESTS))
        self._threshold = np.full((TREES, NODES, TESTS), np.nan)  # drawn from the first samples to arrive
        self._split = np.full((TREES, NODES), -1)
        self._counts = np.zeros((TREES, NODES, classes), np.float32)
        self._sides = np.zeros((TREES, NODES, TESTS, 2, classes), np.float32)

    def _leaves(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tree, node = np.arange(TREES)[:, None], np.zeros((TREES, len(samples)), int)
        for _ in range(DEPTH):
            test = self._split[tree, node]
            right = (
                samples[np.arange(len(samples)), self._feature[tree, node, test]] > self._threshold[tree, node, test]
            )
            node = np.where(test < 0, node, 2 * node + 1 + right)
        return np.broadcast_to(tree, node.shape), node

    def learn(self, samples: np.ndarray, labels: np.ndarray) -> None:
        tree, node = self._leaves(samples)
        values = samples[np.arange(len(samples))[:, None], self._feature[tree, node]]
        new = np.isnan(self._threshold[tree, node, 0])
        self._threshold[tree[new], node[new]] = values[new] + self._rng.normal(0, THRESHOLD_SIGMA, values[new].shape)
        weight = self._rng.poisson(1.0, node.shape).astype(np.float32)
        np.add.at(self._counts, (tree, node, labels), weight)
        right = (values > self._threshold[tree, node]).astype(int)
        np.add.at(
            self._sides, (tree[..., None], node[..., None], np.arange(TESTS), right, labels[:, None]), weight[..., None]
        )

        tree, node = np.divmod(np.unique((tree * NODES + node)[node < NODES // 2]), NODES)
        sides = self._sides[tree, node]
        total = sides[:, 0].sum((1, 2))
        gain = (_gini(sides.sum(2)) - _gini(sides).sum(2)) / total[:, None].clip(1)
        ready = (total >= MIN_SAMPLES) & (gain.max(1) > MIN_GAIN)
        tree, node, best = tree[ready], node[ready], gain.argmax(1)[ready]
        self._split[tree, node] = best
        for side in (0, 1):
            self._counts[tree, 2 * node + 1 + side] = self._sides[tree, node, best, side]

    def frequencies(self, samples: np.ndarray) -> np.ndarray:
        """Each class's share in the leaves a sample reaches, averaged over the trees."""
        counts = self._counts[self._leaves(samples)] + PRIOR_COUNT
        return (counts / counts.sum(-1, keepdims=True)).mean(0)
