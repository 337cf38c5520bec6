"""Riccati with NumPy arrays. Every function of riccati.h is here too, under its name without the prefix."""
from .arima import Fit, Forecast, Forecaster, Innovations, auto_arima, fit_arima
from .native import *
from .state_space import Model
