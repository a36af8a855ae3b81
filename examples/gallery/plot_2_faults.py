"""
Finding faults in weather records
=================================

The records of New York's airports have missing hours and a wind of 1,048 mph. The model takes
them as they are, predicts humidity, and says which points and which days it distrusted.
"""

import matplotlib.pyplot as plt

from skfda_robustpls import RobustFPLSRegression, plotting
from skfda_robustpls.datasets import load_airport_weather

X, y = load_airport_weather(return_X_y=True)
model = RobustFPLSRegression().fit(X, y)
model.faulty_points(X, y).nlargest(3, "observed").round(1)

# %%
# A faulty point becomes a gap, and the rest of its day is used. Only the first of these is surely
# a fault. The others may be real gusts: the model knows just that they do not fit their curves.

plotting.plot_faulty_points(model, X, y, max_curves=3)

# %%
# Whole days are rejected when their humidity is far from what their weather predicts. With its
# one point repaired, the day of the 1,048 mph is not among them.

model.diagnose(X, y).loc[model.outliers_, ["kind", "predictor", "residual_distance"]].round(1)

# %%
# 9 April was rejected at all three airports, which points to the weather and not to a sensor.

plotting.plot_outlier_map(model, X, y)

# %%
# A highest density region boxplot looks at one variable, without a model.

plotting.plot_hdr_boxplot(X["temperature"])
plt.show()
