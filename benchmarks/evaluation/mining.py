"""The paper's two tasks, on training sets that are given errors and then cleaned."""

from collections import defaultdict

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import f1_score, rand_score
from sklearn.neighbors import KNeighborsClassifier

from benchmarks.evaluation.cleaners import all_cleaners
from benchmarks.evaluation.datasets import LABELLED, Data, Floats, Labelled, Series
from benchmarks.evaluation.errors import inject
from benchmarks.evaluation.output import table

TRAINING_SHARE = 0.10
WINDOW = 10
NEIGHBOURS = (1, 3, 5, 7)


def mining(data: Data) -> str:
    results = [_scores(data, name) for name in LABELLED]
    rows = (
        [method, *("{:.2f} / {:.2f}".format(*scores[method]) for scores in results)]
        for method in results[0]
    )
    return table(["F1 / Rand index", *LABELLED], rows)


def _scores(data: Data, name: str) -> dict[str, Floats]:
    train, test = data.labelled(name, "train"), data.labelled(name, "test")
    copies = [_with_errors(train.series, seed) for seed in range(data.seeds)]
    cleaners = {"clean": lambda series: series.truth} | all_cleaners(copies[0])
    runs = defaultdict(list)
    for seed, copy in enumerate(copies):
        for method, clean in cleaners.items():
            rows = np.array([clean(series).ravel() for series in copy])
            scores = _classify(rows, train.classes, test), _cluster(rows, train.classes, seed)
            runs[method].append(scores)
    return {method: np.mean(scores, axis=0) for method, scores in runs.items()}


def _with_errors(truths: Floats, seed: int) -> list[Series]:
    """The limits are the fastest steps of the clean training set."""
    steps, times = np.diff(truths, axis=1), np.arange(truths.shape[1], dtype=float)
    limit, column_limits = np.linalg.norm(steps, axis=2).max(), np.abs(steps).max(axis=(0, 1))
    return [
        Series(
            times,
            inject(truth, "together", TRAINING_SHARE, seed * len(truths) + number),
            truth,
            float(limit),
            tuple(column_limits.tolist()),
            WINDOW,
        )
        for number, truth in enumerate(truths)
    ]


def _classify(rows: Floats, classes: np.ndarray, test: Labelled) -> float:
    """Nearest neighbours, as many as do best when each training series is left out in turn."""
    models = [KNeighborsClassifier(count).fit(rows, classes) for count in NEIGHBOURS]
    best = max(models, key=lambda model: np.mean(model.predict(None) == classes))
    predicted = best.predict(test.series.reshape(len(test.series), -1))
    return float(f1_score(test.classes, predicted, average="macro"))


def _cluster(rows: Floats, classes: np.ndarray, seed: int) -> float:
    model = KMeans(len(set(classes)), n_init=5, random_state=seed)
    return float(rand_score(classes, model.fit_predict(rows)))
