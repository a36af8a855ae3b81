"""Ridge regression and boosted trees on flattened curves, as one would use them without us."""

import numpy as np
from skfda import FDataGrid
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV


def ridge(X, y, X_new):
    """Regress all points of y on all points of X, with each predictor on a common scale."""
    blocks = [
        (_filled(a, a), _filled(b, a)) for a, b in zip(_blocks(X), _blocks(X_new), strict=True)
    ]
    sizes = [np.sqrt(known.var(axis=0).sum()) or 1.0 for known, _ in blocks]
    known, new = (
        np.hstack([block / size for block, size in zip(side, sizes, strict=True)])
        for side in zip(*blocks, strict=True)
    )
    response = y.data_matrix[..., 0]
    return RidgeCV(np.logspace(-4, 4, 25)).fit(known, _filled(response, response)).predict(new)


def boosted_trees(X, y, X_new):
    """Regress each point of y on its hour, the predictors near it, and their daily summaries."""
    response = y.data_matrix.ravel()
    seen, n_points = ~np.isnan(response), y.data_matrix.shape[1]
    trees = HistGradientBoostingRegressor(max_iter=300, learning_rate=0.06, early_stopping=False)
    trees.fit(_by_point(X, n_points)[seen], response[seen])
    return trees.predict(_by_point(X_new, n_points)).reshape(-1, n_points)


def _blocks(X):
    columns = (X[name].array for name in X)
    return [
        own.data_matrix[..., 0] if isinstance(own, FDataGrid) else np.asarray(own, float)[:, None]
        for own in columns
    ]


def _filled(rows, known):
    """Fill gaps along the line between the neighbours' departures from the mean of `known`."""
    mean, places = np.nanmean(known, axis=0), np.arange(rows.shape[1])
    rests = [
        np.interp(places, places[seen], rest[seen]) if (seen := ~np.isnan(rest)).any() else 0 * mean
        for rest in rows - mean
    ]
    return mean + np.array(rests)


def _by_point(X, n_points):
    hours = np.arange(n_points)
    features = [hours]
    for block in _blocks(X):
        block = _filled(block, block) if np.isfinite(block).any(axis=0).all() else block
        features.append(block[:, -1:])
        if block.shape[1] > 1:
            features += [block[:, (hours - lag).clip(0)] for lag in (0, 1, 3)]
            features += [own(block, axis=1, keepdims=True) for own in (np.mean, np.min, np.max)]
    return np.column_stack([np.broadcast_to(own, (len(X), n_points)).ravel() for own in features])
