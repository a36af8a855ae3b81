"""
Totals, peaks and a fan chart
=============================

How many bikes will be rented in each of four weeks, and on which days may the busiest hour pass
550? The weather is taken as known. Quantiles describe each hour, and drawn curves can be added up.
"""

import matplotlib.pyplot as plt

from skfda_robustpls import ConformalIntervals, RobustFunctionalRegression, metrics, plotting
from skfda_robustpls.datasets import load_bike_sharing
from skfda_robustpls.tables import to_curves, to_table

days = to_curves(load_bike_sharing().table, period="1D")
X, y = days.drop(columns="rentals"), days["rentals"]
past, future = slice("2011-09-25"), slice("2011-09-26", "2011-10-23")
model = ConformalIntervals(RobustFunctionalRegression()).fit(X[past], y[past])

quantiles = model.predict_quantiles(X[future])
print(f"Pinball loss: {metrics.pinball_loss(y[future], quantiles):.1f} rentals per hour")
plotting.plot_predictions(model, X[future], y[future], quantiles=quantiles)

# %%
# A draw is four weeks of hours, and a column of the table. Any figure can be worked out for each.

draws, observed = to_table(model.sample_y(X[future], 1000)), to_table(y[future])
weeks = draws.resample("W").sum().quantile([0.05, 0.5, 0.95], axis=1).T / 1000
chance = (draws.resample("D").max() > 550).mean(axis=1)
passed = observed.resample("D").max() > 550

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")
labels = weeks.index.strftime("%d %b")
left.vlines(labels, weeks[0.05], weeks[0.95], linewidth=8, alpha=0.4, label="90% interval")
left.plot(labels, observed.resample("W").sum() / 1000, "ko", label="observed")
left.set(xlabel="week to", ylabel="thousands of rentals")
left.legend()
right.bar(chance.index, chance, alpha=0.4, label="forecast")
right.plot(chance[passed], "ko", label="it did")
right.set(ylabel="chance that an hour passes 550", ylim=(0, 1))
right.set_xticks(chance.index[::7], chance.index[::7].strftime("%d %b"))
right.legend()
plt.show()
