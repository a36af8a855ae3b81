"""
Finding faults in weather records
=================================

The records of New York's airports have missing hours and a wind of 1,048 mph. The model takes
them as they are, predicts humidity, and says which days it distrusted.
"""

import matplotlib.pyplot as plt

from skfda_robustpls import RobustFPLSRegression, plotting
from skfda_robustpls.datasets import load_airport_weather

X, y = load_airport_weather(return_X_y=True)
model = RobustFPLSRegression().fit(X, y)
model.diagnose(X, y).loc[model.outliers_, ["kind", "predictor", "residual_distance"]].round(1)

# %%
# The wind fault lies far to the right. Its residual is small only because wind hardly enters
# the prediction. The other rejected day was unusual at all three airports, which points to the
# weather and not to a sensor.

plotting.plot_outlier_map(model, X, y)

# %%
# A highest density region boxplot looks at one variable, without a model.

plotting.plot_hdr_boxplot(X["temperature"])
plt.show()
