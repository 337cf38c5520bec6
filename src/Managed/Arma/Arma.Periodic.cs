using Riccati.Kernel;

namespace Riccati;

public static partial class Arma
{
    /// <summary>
    /// The exact likelihood of a periodic ARMA model, for an optimizer's inner loop. It allocates nothing.
    /// </summary>
    /// <remarks>
    /// The model is that of <see cref="ArmaModel.Periodic"/>. Wrong shapes throw, and bad values do not.
    /// </remarks>
    /// <param name="series">The values, oldest first and starting in season 0; NaN marks a missing one.</param>
    /// <param name="ar">A row of autoregressive coefficients for each season, from lag 1; or empty.</param>
    /// <param name="ma">A row of moving-average coefficients for each season, from lag 1; or empty.</param>
    /// <param name="variances">Each season's noise variance. Their number is the period.</param>
    /// <param name="means">Each season's mean; or empty for zeros.</param>
    /// <param name="likelihood">The likelihood, in the data's units; NaN after a failure.</param>
    /// <param name="options">The method: Auto, Kalman or Chandrasekhar.</param>
    /// <returns>Success, or the kind of failure.</returns>
    public static unsafe RiccatiStatus TryPeriodicLikelihood(
        ReadOnlySpan<double> series,
        MatrixView ar,
        MatrixView ma,
        ReadOnlySpan<double> variances,
        ReadOnlySpan<double> means,
        out Likelihood likelihood,
        ArmaOptions? options = null)
    {
        int period = variances.Length;
        Check.Range(period, 1, RiccatiLimits.MaxPeriod, "The number of variances");
        Check.LengthOrEmpty(means.Length, period, nameof(means));
        bool finite = IsFinite(ar, period, nameof(ar)) & IsFinite(ma, period, nameof(ma)) && IsFinite(variances)
            && IsFinite(means);
        likelihood = new(finite ? RiccatiStatus.Indefinite : RiccatiStatus.NotFinite);
        foreach (double variance in variances)
            finite &= variance >= 0;
        if (!finite)
            return likelihood.Status;

        int states = PeriodicSetup.States(ar.IsEmpty ? 0 : ar.Columns, ma.IsEmpty ? 0 : ma.Columns);
        Arena arena = default;
        _ = new PeriodicSystem(ref arena, states, period);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var system = new PeriodicSystem(ref arena, states, period);
        system.Clear();
        PeriodicSetup.Fill(system, ar, ma, variances, means);
        likelihood = new PeriodicLikelihood(system, default, series, options ?? ArmaOptions.Default).Run();
        return likelihood.Status;
    }

    private static bool IsFinite(MatrixView rows, int period, string name)
    {
        if (rows.IsEmpty)
            return true;
        Check.Shape(rows, period, rows.Columns, name);
        Check.Range(rows.Columns, 0, RiccatiLimits.MaxStates - 1, name);
        bool finite = true;
        for (int season = 0; season < period; season++)
            finite &= IsFinite(rows.Row(season));
        return finite;
    }
}
