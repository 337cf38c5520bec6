namespace Riccati.Tests;

/// <summary>The largest that a state has been. It says how near to zero a filter can be asked to bring it.</summary>
/// <param name="Size">Of its mean and its standard deviation together.</param>
/// <param name="Deviation">Of its standard deviation.</param>
/// <param name="Cancelled">The same, at the steps where an output had no noise.</param>
internal readonly record struct Peak(double Size, double Deviation, double Cancelled)
{
    public Peak Including(Variable state, bool isCancelled)
    {
        double deviation = Math.Max(Deviation, Math.Sqrt(state.Variance.Value));
        double size = Math.Max(Size, Math.Abs(state.Mean.Value) + deviation);
        return new(size, deviation, isCancelled ? Math.Max(deviation, Cancelled) : Cancelled);
    }
}
