namespace Riccati;

/// <summary>
/// Where <see cref="KalmanSmoother"/> writes what a whole series says of each row. What is left out is not computed.
/// </summary>
/// <remarks>
/// Each is a table with one row a step, and a matrix lies in its row by rows. NaN stands for what the data leave
/// undetermined after a diffuse start. States alone take memory that grows as n a row, and any of their variances n².
/// </remarks>
public readonly ref struct SmootherOutputs
{
    /// <summary>The mean of each state.</summary>
    public Span<double> States { get; init; }

    /// <summary>The variance of each state.</summary>
    public Span<double> StateVariances { get; init; }

    /// <summary>The covariance of the state, states by states.</summary>
    public Span<double> StateCovariances { get; init; }

    /// <summary>Cov(x[t+1], x[t]), states by states, for all rows t but the last.</summary>
    public Span<double> LagCovariances { get; init; }

    /// <summary>The mean of C x + b for each output, which also fills the gaps.</summary>
    public Span<double> Signals { get; init; }

    /// <summary>The variance of each signal, without the observation's noise.</summary>
    public Span<double> SignalVariances { get; init; }

    /// <summary>The mean of w, the noise that moves the state on from the row: one value a noise input.</summary>
    public Span<double> StateDisturbances { get; init; }

    /// <summary>The variance of each entry of w.</summary>
    public Span<double> StateDisturbanceVariances { get; init; }

    /// <summary>The auxiliary residuals of w: each mean over its own deviation. A large one shows a break.</summary>
    public Span<double> StateResiduals { get; init; }

    /// <summary>The mean of v, the noise of each output.</summary>
    public Span<double> ObservationDisturbances { get; init; }

    /// <summary>The variance of each entry of v.</summary>
    public Span<double> ObservationDisturbanceVariances { get; init; }

    /// <summary>The auxiliary residuals of v. A large one shows an outlier; NaN where the data say nothing.</summary>
    public Span<double> ObservationResiduals { get; init; }

    /// <summary>Each row's share of log L: one value a row, and they add up to it.</summary>
    public Span<double> LogLikelihoods { get; init; }

    /// <summary>Checks the tables, which must be pinned.</summary>
    internal void Validate(MatrixView observations, in StateSpaceTerms terms, long n, long p, long m)
    {
        long rows = observations.Rows;
        OutputTable.CheckApart(
            observations,
            terms,
            OutputTable.Of(States, rows * n),
            OutputTable.Of(StateVariances, rows * n),
            OutputTable.Of(StateCovariances, rows * n * n),
            OutputTable.Of(LagCovariances, (rows - 1) * n * n),
            OutputTable.Of(Signals, rows * p),
            OutputTable.Of(SignalVariances, rows * p),
            OutputTable.Of(StateDisturbances, rows * m),
            OutputTable.Of(StateDisturbanceVariances, rows * m),
            OutputTable.Of(StateResiduals, rows * m),
            OutputTable.Of(ObservationDisturbances, rows * p),
            OutputTable.Of(ObservationDisturbanceVariances, rows * p),
            OutputTable.Of(ObservationResiduals, rows * p),
            OutputTable.Of(LogLikelihoods, rows));
    }
}

/// <summary>Where <see cref="KalmanSmoother"/> writes draws. What is left out is not computed.</summary>
/// <remarks>Each has the whole table of the first draw, one row a step, then that of the second, and so on.</remarks>
public readonly ref struct SmootherDraws
{
    /// <summary>The states; NaN where the data leave one undetermined after a diffuse start.</summary>
    public Span<double> States { get; init; }

    /// <summary>The outputs: the data where there are any, and draws in the gaps.</summary>
    public Span<double> Observations { get; init; }

    /// <summary>w, the noise that moves the state on from each row: one value a noise input.</summary>
    public Span<double> StateDisturbances { get; init; }

    /// <summary>v, the noise of each output.</summary>
    public Span<double> ObservationDisturbances { get; init; }

    /// <summary>The number of draws that the pinned tables have room for, which must be the same for all.</summary>
    internal int Count(MatrixView observations, in StateSpaceTerms terms, long n, long p, long m)
    {
        long rows = Math.Max(observations.Rows, 1);
        long count = Math.Max(
            Math.Max(States.Length / (rows * n), StateDisturbances.Length / (rows * m)),
            Math.Max(Observations.Length, ObservationDisturbances.Length) / (rows * p));
        rows = observations.Rows * Math.Max(count, 1);
        OutputTable.CheckApart(
            observations,
            terms,
            OutputTable.Of(States, rows * n),
            OutputTable.Of(Observations, rows * p),
            OutputTable.Of(StateDisturbances, rows * m),
            OutputTable.Of(ObservationDisturbances, rows * p));
        return (int)count;
    }
}
