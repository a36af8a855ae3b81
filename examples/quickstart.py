"""Predict a day's hourly bike rentals from its weather, with and without bad training days."""

import textwrap

import numpy as np
from sklearn.model_selection import train_test_split

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls.datasets import load_bike_sharing

CORRUPTED_SHARE = 0.2

X, y = load_bike_sharing(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

# A faulty counter adds 400 rentals an hour on some training days.
n_days = len(y_train)
corrupted = np.random.default_rng(0).permutation(n_days) < CORRUPTED_SHARE * n_days
y_corrupted = y_train.copy(data_matrix=y_train.data_matrix + 400 * corrupted[:, None, None])


def held_out_error(model):
    errors = (model.predict(X_test) - y_test).data_matrix
    return np.sqrt((errors**2).mean(axis=1)).mean()


def show(heading, dates):
    print(f"\n{heading}\n{textwrap.fill(', '.join(sorted(dates)) or 'none', 96)}")


print(f"Error on {len(y_test)} held-out days (RMS, rentals per hour), {n_days} training days\n")
print(f"{'training data':<24}{'robust':>8}{'classical':>11}")
distrusted = []
for label, target in (("as they are", y_train), (f"{CORRUPTED_SHARE:.0%} corrupted", y_corrupted)):
    robust = RobustFPLSRegression().fit(X_train, target)
    classical = RobustFPLSRegression(method="simpls").fit(X_train, target)
    print(f"{label:<24}{held_out_error(robust):8.1f}{held_out_error(classical):11.1f}")
    distrusted.append(robust.outliers_)

as_they_are, after = distrusted
show("Dates distrusted in the data as they are:", X_train.index[as_they_are])
show(
    f"Dates distrusted after corruption ({after[corrupted].sum()} of the {corrupted.sum()} "
    f"corrupted days, and {after[~corrupted].sum()} others):",
    X_train.index[after],
)
