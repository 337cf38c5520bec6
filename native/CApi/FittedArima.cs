using Riccati.Forecasting;

namespace Riccati.CApi;

/// <summary>What a riccati_arima handle stands for: a fit, and the search that chose it if there was one.</summary>
internal sealed record FittedArima(ArimaFit Fit, ArimaSelection? Selection = null);
