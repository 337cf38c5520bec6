namespace Riccati;

public static partial class RiccatiRuntime
{
    /// <summary>Compiles the engine's steps now, so that the first real value does not wait for the JIT.</summary>
    /// <remarks>
    /// Some kernels of <see cref="KalmanFilter"/> and its bank are compiled for each size. To have yours ready too,
    /// take a copy of the filter through some data like your own, gaps included.
    /// </remarks>
    public static void WarmUp()
    {
        WarmUpArma();
        WarmUpKalman();
        WarmUpSquareRoot();
        WarmUpTracking();
        WarmUpChandrasekhar();
        WarmUpFlexibleLeastSquares();
    }

    private static void WarmUpArma()
    {
        var series = new double[400];
        series[300] = double.NaN;
        Span<double> forecast = new double[2];
        Span<Innovation> innovation = new Innovation[1];

        // The Chandrasekhar recursion has a form for each of the first four counts of vectors, and one for the rest.
        for (int vectors = 1; vectors <= 5; vectors++)
            Arma.Likelihood(series, [0.5], new double[vectors * VectorBits / 64 - 1]);

        ArmaModel model = ArmaModel.Arima(new(1, 1, 1), default, [0.5, 0.1]);
        ArmaFilter filter = model.CreateFilter();
        var bank = new ArmaFilterBank(model.Order, model.SeasonalOrder, capacity: 1);
        bank.Add(filter);
        foreach (double value in series)
        {
            _ = filter.Score(value).Standardized;
            filter.Update(value);
            filter.Forecast(forecast[..1], forecast[1..]);
            bank.Update([value], innovation);
        }

        // A large filter takes its covariance, and a member leaves its lane for the full recursion.
        filter = ArmaModel.Arima(new(0, 1, 0), new(0, 0, 1, period: 40), [0.1]).CreateFilter();
        filter.Update(series.AsSpan(0, 50));
        for (int t = 0; t < 20; t++)
        {
            filter.Update(double.NaN);
            bank.Update([double.NaN]);
        }
    }
}
