using Riccati.Kernel;

namespace Riccati;

public static partial class RiccatiRuntime
{
    // Each model is stepped through its start and a gap. A small one hands over, and a large one adds a column.
    private static void WarmUpChandrasekhar()
    {
        double[] series = [.. Enumerable.Range(0, 40).Select(t => t == 3 ? double.NaN : t % 3)];
        foreach ((int outputs, int lags) in (ReadOnlySpan<(int, int)>)[(1, 9), (1, 24), (2, 9)])
        {
            double[,] coefficient = new double[outputs, outputs], noise = new double[outputs, outputs];
            for (int i = 0; i < outputs; i++)
                (coefficient[i, i], noise[i, i]) = (0.01, 1);
            KalmanFilter filter = StateSpaceModel.Varma([.. Enumerable.Repeat(coefficient, lags)], [coefficient], noise)
                .CreateFilter(new() { Method = KalmanMethod.Chandrasekhar });
            for (int t = 0; t < series.Length; t += outputs)
                filter.Update(series.AsSpan(t, outputs));
        }

        // Whether those models' returns are refused depends on the width.
        new Schedule(default, period: 1).Refuse(Method.Chandrasekhar, steps: 0);

        // A periodic ARMA filter takes the narrowest vector that holds its state.
        foreach (int order in (ReadOnlySpan<int>)[1, 2, 4, 18])
        {
            double[] ar = [.. Enumerable.Repeat(0.05, order)];
            ArmaModel model = ArmaModel.Periodic([ar, ar], [], [1, 2]);
            ArmaFilter filter = model.CreateFilter();
            foreach (double value in series)
                filter.Update(value);
            filter.Forecast(new double[1], new double[1]);
            model.Likelihood(series);
        }
    }
}
