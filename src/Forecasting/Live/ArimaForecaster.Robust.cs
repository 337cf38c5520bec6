using System.Runtime.CompilerServices;

namespace Riccati.Forecasting;

public sealed partial class ArimaForecaster
{
    /// <summary>Scores the next value and takes it in, so that no anomaly misleads the scores that follow.</summary>
    /// <remarks>
    /// An error beyond 3 standard deviations is taken at that size. The third in a row on one side is accepted as a
    /// shift of the level. The noise variance follows the recent errors, in later scores and forecasts too.
    /// </remarks>
    /// <inheritdoc cref="Update" path="/param"/>
    /// <returns>How the value, as it was given, compared with its prediction.</returns>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public Innovation UpdateRobust(double value, ReadOnlySpan<double> regressors = default)
    {
        double level = Level(regressors);
        return TakeRobustly(Modelled(value, level), level, out Innovation innovation) == RiccatiStatus.Success
            ? innovation
            : throw new ArgumentException("The value or its prediction is too large to filter.", nameof(value));
    }

    /// <summary>As <see cref="UpdateRobust"/>, but returns a status for an input that cannot be taken.</summary>
    /// <inheritdoc cref="TryUpdate" path="/param"/>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public RiccatiStatus TryUpdateRobust(
        double value, out Innovation innovation, ReadOnlySpan<double> regressors = default) =>
        TakeRobustly(_terms.Transform.Apply(value), Level(regressors), out innovation);

    /// <summary>Takes a value that is on the model's scale already.</summary>
    internal Innovation UpdateModelled(double value, ReadOnlySpan<double> regressors, bool robust)
    {
        double level = Level(regressors);
        RiccatiStatus status =
            robust ? TakeRobustly(value, level, out Innovation innovation) : Take(value, level, out innovation);
        return status == RiccatiStatus.Success
            ? innovation
            : throw new RiccatiException(status, "A value is too large to filter. Rescale the series.");
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus TakeRobustly(double value, double level, out Innovation innovation)
    {
        Innovation expected = _filter.Score(double.NaN);
        RobustStep step = _robust.Judge(value, level, expected, _streaks, Time);
        RiccatiStatus status = _filter.TryUpdate(step.ForFilter, out innovation);
        if (status != RiccatiStatus.Success)
            return status;
        innovation = Restore(expected with { Error = step.Error }, level);
        _robust.Learn(step, _streaks);
        Steps++;
        return status;
    }
}
