namespace Riccati;

public static partial class RiccatiRuntime
{
    /// <summary>Compiles the online filter's steps, both before and after its state is determined.</summary>
    internal static void WarmUpFlexibleLeastSquares()
    {
        var filter = new FlexibleLeastSquares(states: 1, mu: 1);
        MatrixView half = MatrixView.FromRow([0.5]);
        filter.Update(1, [1]);
        filter.Update(2, [1]);
        filter.Observe([3], half, half);
        filter.Advance(half, half);
        filter.TryGetEstimate(stackalloc double[1]);
    }
}
