"""Derive the package's bike_sharing.csv.gz from the wheel of ISLP.

pip download --no-deps ISLP==0.6.0
python examples/data/derive_bike_sharing.py islp-0.6.0-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path

import pandas as pd

TARGET = Path(__file__).parents[2] / "skfda_robustpls/datasets/data/bike_sharing.csv.gz"
WEATHER = {"temp": "temperature", "hum": "humidity", "windspeed": "wind"}

with zipfile.ZipFile(sys.argv[1]) as wheel:
    source = pd.read_csv(wheel.open("ISLP/data/Bikeshare.csv"))

source.index = (source["day"] - 1) * 24 + source["hr"]
times = pd.date_range("2011-01-01", periods=365 * 24, freq="h")
source = source.reindex(range(len(times)))
hours = pd.DataFrame({"date": times.strftime("%Y-%m-%d"), "hour": times.hour})
hours["working_day"] = source["workingday"].groupby(hours["date"]).transform("max") == 1
for old, new in WEATHER.items():
    hours[new] = source[old].interpolate().round(4)
# The source has no record with zero rentals: it leaves such hours out.
hours["rentals"] = source["bikers"].fillna(0).astype(int)
hours.to_csv(TARGET, index=False, compression={"method": "gzip", "mtime": 0})
