namespace Riccati;

public static partial class RiccatiRuntime
{
    // The code that all sizes share. A step of up to 16 states is compiled for its own size when it is first taken.
    internal static void WarmUpKalman()
    {
        KalmanFilter filter = StateSpaceModel.Structural(1, 1, 1, period: 48, seasonalVariance: 1).CreateFilter();
        Span<double> value = stackalloc double[1], error = stackalloc double[1],
            state = stackalloc double[filter.Model.States];
        for (int t = 0; t < 80; t++)
            filter.Update([t % 3]);
        filter.Update(
            [1], new() { StateOffset = new double[state.Length] }, new() { Innovation = value, FilteredState = state });
        filter.Skip();
        filter.GetState(state);
        filter.Forecast(value, error);

        // A gain that settles, and a gap that ends that.
        filter = StateSpaceModel.Varma([.. Enumerable.Repeat(new[,] { { 0.01 } }, 17)], [], new[,] { { 1.0 } })
            .CreateFilter(new() { Method = KalmanMethod.Kalman });
        for (int t = 0; t < 1100; t++)
            filter.Update([t == 1000 ? double.NaN : t % 3]);
    }
}
