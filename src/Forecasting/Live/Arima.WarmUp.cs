namespace Riccati.Forecasting;

public static partial class Arima
{
    /// <summary>
    /// Runs <see cref="RiccatiRuntime.WarmUp"/>, and compiles the steps of forecasters and their banks too.
    /// </summary>
    public static void WarmUp()
    {
        RiccatiRuntime.WarmUp();
        var coefficients = new ArimaCoefficients { Ar = [0.5], Ma = [0.1], SeasonalMa = [-0.1], Regression = [1] };
        ArimaForecaster live =
            new ArimaModel(new(1, 1, 1), new(0, 1, 1, 4), coefficients, variance: 1).CreateForecaster();
        var bank = new ArimaForecasterBank(live.Model.Order, live.Model.SeasonalOrder, capacity: 1, regressorCount: 1);
        bank.Add(live);
        ArimaForecaster robust = new ArimaModel(bank.Order, bank.SeasonalOrder, coefficients, variance: 1e-4)
        {
            Transform = SeriesTransform.BoxCox(0.5),
        }.CreateForecaster();
        var robustBank = new ArimaForecasterBank(bank.Order, bank.SeasonalOrder, capacity: 1, regressorCount: 1);
        robustBank.Add(robust);
        Span<Innovation> innovations = new Innovation[1];

        // Long enough to pass through the diffuse start, a settled gain, a gap, and the way back from it.
        for (int t = 0; t < 200; t++)
        {
            robust.UpdateRobust(t / 100 + t % 2, [0]);
            robust.TryUpdateRobust(t / 100 + t % 2, out _, [0]);
            robustBank.UpdateRobust([t / 100 + t % 2], innovations, default, MatrixView.FromRow([0]));
            _ = live.Score(t, [0]).Standardized;
            live.Update(t, [0]);
            live.TryUpdate(t, out _, [0]);
            bank.Score([t], innovations, MatrixView.FromRow([0]));
            bank.Update([t % 50 == 49 ? double.NaN : t], innovations, default, MatrixView.FromRow([0]));
            if (t % 50 == 49)
            {
                live.Forecast(new double[2], new double[2], new double[2, 1]);
                robust.Forecast(new double[2], default, new double[2, 1]);
                bank.UpdateExcept([0], [true], innovations, default, MatrixView.FromRow([0]));
                live.Skip();
                live.Forecast(2, regressors: new double[2, 1]);
            }
        }
    }
}
