using System.Runtime.CompilerServices;

namespace Riccati;

/// <summary>
/// Where <see cref="KalmanSmoother"/> writes the gradient of log L in each term. What is left out is not computed.
/// </summary>
/// <remarks>
/// A matrix lies by rows. Room for one term gets the gradient in a change that all rows share; room for one a season,
/// or for one a row, gets each by itself. A covariance's gradient is symmetric, and counts each of two mirrored entries
/// by itself: a parameter that stands in both has their sum. A stationary start's share is included in the terms that
/// make it. <see cref="Transition"/> and <see cref="Observation"/> take memory for a covariance a row; the others do
/// not.
/// </remarks>
public readonly ref struct StateSpaceGradient
{
    /// <summary>In A, states by states.</summary>
    public Span<double> Transition { get; init; }

    /// <summary>In C, outputs by states.</summary>
    public Span<double> Observation { get; init; }

    /// <summary>In B, states by noise inputs.</summary>
    public Span<double> NoiseLoading { get; init; }

    /// <summary>In Q, noise inputs by noise inputs.</summary>
    public Span<double> ProcessNoise { get; init; }

    /// <summary>In the diagonal of Q alone.</summary>
    public Span<double> ProcessVariances { get; init; }

    /// <summary>In R, outputs by outputs.</summary>
    public Span<double> ObservationNoise { get; init; }

    /// <summary>In the diagonal of R alone.</summary>
    public Span<double> ObservationVariances { get; init; }

    /// <summary>In a.</summary>
    public Span<double> StateOffset { get; init; }

    /// <summary>In b.</summary>
    public Span<double> ObservationOffset { get; init; }

    /// <summary>In the mean of the first state. It is zero for a diffuse one.</summary>
    public Span<double> InitialState { get; init; }

    /// <summary>In the covariance of the first state, states by states.</summary>
    public Span<double> InitialCovariance { get; init; }

    /// <summary>Checks the tables, which must be pinned, and only then zeroes them.</summary>
    internal void Prepare(MatrixView observations, in StateSpaceTerms terms, int period, int n, int p, int m)
    {
        int rows = observations.Rows;
        OutputTable Sums(Span<double> room, long size, [CallerArgumentExpression(nameof(room))] string name = "") =>
            room.IsEmpty || room.Length == size || room.Length == size * period || room.Length == size * rows
                ? OutputTable.Of(room, room.Length, name)
                : throw new ArgumentException(
                    $"{name} has {room.Length} values; expected {size}, or that for each of the "
                    + (period > 1 ? $"{period} seasons or of the " : "") + $"{rows} rows.", name);

        ReadOnlySpan<OutputTable> tables =
        [
            Sums(Transition, (long)n * n),
            Sums(Observation, (long)p * n),
            Sums(NoiseLoading, (long)n * m),
            Sums(ProcessNoise, (long)m * m),
            Sums(ProcessVariances, m),
            Sums(ObservationNoise, (long)p * p),
            Sums(ObservationVariances, p),
            Sums(StateOffset, n),
            Sums(ObservationOffset, p),
            OutputTable.Of(InitialState, n),
            OutputTable.Of(InitialCovariance, (long)n * n),
        ];
        OutputTable.CheckApart(observations, terms, tables);
        foreach (OutputTable table in tables)
            table.Span.Clear();
    }
}
