"""Times an automatic forecast with 95% intervals from Python: ours, and statsforecast's AutoARIMA at its defaults.

Run it with the Python of setup.sh's sf2, and with the folder of libriccati.so on LD_LIBRARY_PATH. Each side gets the
same array. The last values are held out, so that each side's error stands beside its time.
"""
import os
import sys
from pathlib import Path

# The clock is this thread's, so no work may go to others.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
SAMPLES = Path(__file__).resolve().parents[2] / "samples"
sys.path.insert(0, str(SAMPLES / "Python"))

import numpy as np
import riccati
from statsforecast import __version__
from statsforecast.arima import arima_string
from statsforecast.models import AutoARIMA

from timing import measure

HORIZON = 12
PERIODS = dict(airline=12, nile=1, nottingham=12, seatbelts=12)


def ours(series, period):
    fit = riccati.auto_arima(series, period)
    return fit.forecast(HORIZON).values, lambda: f"{fit}"


def theirs(series, period):
    fit = AutoARIMA(season_length=period).fit(series)
    return fit.predict(HORIZON, level=[95])["mean"], lambda: " ".join(arima_string(fit.model_).split())


print(f"Riccati at {riccati.library.riccati_vector_bits()} bits, statsforecast {__version__}")
print("series", "values", "our ms", "their ms", "times faster", "our MAE", "their MAE", "our model", "their model",
      sep="\t")
for name, period in PERIODS.items():
    values = np.loadtxt(SAMPLES / f"data/{name}.csv", delimiter=",", skiprows=1, usecols=1)
    history, future = values[:-HORIZON], values[-HORIZON:]
    answers, seconds = zip(*(measure(lambda: side(history, period)) for side in (ours, theirs)))
    print(name, len(history), *(f"{1e3 * each:.4g}" for each in seconds), f"{seconds[1] / seconds[0]:.0f}",
          *(f"{abs(forecast - future).mean():.4g}" for forecast, _ in answers), *(model() for _, model in answers),
          sep="\t", flush=True)
