namespace Riccati;

/// <summary>A cost x' Q x - 2 p' x + r on the first state of a flexible least squares path.</summary>
/// <remarks>To hold the state near m with the weight Q, take p = Q m and r = m' Q m.</remarks>
public sealed class InitialCost
{
    private const double Epsilon = 2.220446049250313e-16, Slack = 1e-10;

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
        Rows = CompleteSquares();
        Least = constant - Rows.Chunk(states + 2).Sum(row => row[^1] * row[^2] * row[^2]);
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

    // Elimination that pivots on the largest share left of a diagonal entry, so that units decide nothing.
    private double[] CompleteSquares()
    {
        int states = States;
        double[] left = [.. Quadratic], linear = [.. Linear], linearSizes = [.. Linear.Select(Math.Abs)];
        double Diagonal(int i) => Quadratic[i * states + i];
        double Share(int i) => Diagonal(i) > 0 ? left[i * states + i] / Diagonal(i) : 0;

        List<double> rows = [];
        for (int pivot; Share(pivot = Enumerable.Range(0, states).MaxBy(Share)) > 4 * states * Epsilon;)
        {
            double weight = left[pivot * states + pivot], target = linear[pivot] / weight;
            double[] row = [.. left.Skip(pivot * states).Take(states).Select(value => value / weight)];
            for (int i = 0; i < states; i++)
            {
                for (int j = 0; j < states; j++)
                    left[i * states + j] =
                        i == pivot || j == pivot ? 0 : left[i * states + j] - weight * row[i] * row[j];
                linear[i] = i == pivot ? 0 : linear[i] - weight * row[i] * target;
                linearSizes[i] += Math.Abs(weight * row[i] * target);
            }

            rows.AddRange([.. row, target, weight]);
        }

        for (int i = 0; i < left.Length; i++)
        {
            if (!(Math.Abs(left[i]) <= Slack * Math.Sqrt(Diagonal(i / states)) * Math.Sqrt(Diagonal(i % states))))
                throw new RiccatiException(
                    RiccatiStatus.Indefinite, "The initial cost's quadratic term is indefinite.");
        }

        if (linear.Where((value, i) => !(Math.Abs(value) <= Slack * linearSizes[i])).Any())
        {
            throw new RiccatiException(
                RiccatiStatus.Indefinite,
                "The initial cost's linear term is not in the range of its quadratic term, so it has no least value.");
        }

        return [.. rows];
    }
}
