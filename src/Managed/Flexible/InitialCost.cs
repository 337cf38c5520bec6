using Riccati.Kernel;

namespace Riccati;

/// <summary>A cost x' Q x - 2 p' x + r on the first state of a flexible least squares path.</summary>
/// <remarks>To hold the state near m with the weight Q, take p = Q m and r = m' Q m.</remarks>
public sealed class InitialCost
{
    /// <summary>Checks and copies the terms.</summary>
    /// <param name="quadratic">Q: symmetric and positive semidefinite.</param>
    /// <param name="linear">p, in the range of Q, without which the cost has no least value. Empty means zero.</param>
    /// <param name="constant">r, which changes no path.</param>
    /// <exception cref="RiccatiException">Q is indefinite, or p is not in its range.</exception>
    public InitialCost(MatrixView quadratic, ReadOnlySpan<double> linear = default, double constant = 0)
    {
        int states = States = quadratic.Rows;
        Check.Range(states, 1, RiccatiLimits.MaxStates, nameof(quadratic));
        Quadratic = FlexibleChecks.Copy(quadratic, states, states);
        FlexibleChecks.Symmetric(Quadratic, states, nameof(quadratic));
        Linear = FlexibleChecks.CopyOrNull(linear, states) ?? new double[states];
        Check.Finite([constant], nameof(constant));
        (Rows, double explained) = CompleteSquares();
        Least = constant - explained;
    }

    /// <summary>The number of states.</summary>
    public int States { get; }

    internal double[] Quadratic { get; }

    internal double[] Linear { get; }

    /// <summary>The cost is <see cref="Least"/> plus w (u . x - z)² for each of these rows (u, z, w).</summary>
    internal double[] Rows { get; }

    internal int Rank => Rows.Length / (States + 2);

    internal double Least { get; }

    internal static void CheckStates(InitialCost? cost, int states, string name)
    {
        if (cost is not null && cost.States != states)
            throw new ArgumentException($"The initial cost has {cost.States} states; expected {states}.", name);
    }

    private unsafe (double[] Rows, double Explained) CompleteSquares()
    {
        using var work = PooledStore.Rent();
        var rows = new double[States * (States + 2)];
        fixed (double* quadratic = Quadratic, linear = Linear, target = rows)
        {
            int rank = QuadraticCost.CompleteSquares(quadratic, linear, States, work, target, out double explained);
            return rank == Cholesky.Indefinite
                ? throw new RiccatiException(
                    RiccatiStatus.Indefinite, "The initial cost's quadratic term is indefinite.")
                : double.IsNaN(explained)
                ? throw new RiccatiException(
                    RiccatiStatus.Indefinite,
                    "The initial cost's linear term is not in the range of its quadratic term, so it has no "
                    + "least value.")
                : (rows[..(rank * (States + 2))], explained);
        }
    }
}
