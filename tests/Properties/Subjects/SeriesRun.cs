namespace Riccati.Tests;

/// <summary>The reference's run over a whole series, whose rows it draws as it goes.</summary>
/// <remarks>
/// Smoothing is its definition: a copy of a row's state is kept, and conditioned on all later rows with the rest.
/// Anything else that is linear in the state can be smoothed by keeping it too.
/// </remarks>
internal sealed class SeriesRun
{
    /// <summary>Runs the reference. It stops after a row that must be refused.</summary>
    /// <param name="start">The model, at its start.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="draw">Gives the next row's values.</param>
    /// <param name="random">Moves the true state.</param>
    /// <param name="smoothed">The rows to smooth.</param>
    public SeriesRun(Track start, int rows, Func<Track, double[]> draw, Random random, params int[] smoothed)
    {
        End = start;
        Affine copy = Affine.Linear(Identity(start.Belief.States));
        while (Readings.Count < rows && !End.Belief.HasOverflowed
            && Readings.LastOrDefault()?.Refusal().Required is null)
        {
            Reading reading = End.Belief.Observe(End.Sensor, draw(End));
            bool isKept = smoothed.Contains(Readings.Count);
            if (isKept)
                SmoothedRows.Add(Readings.Count);
            Readings.Add(reading);
            End = End.Next(isKept ? reading.After.Keep(copy) : reading.After, End.Move, random);
        }
    }

    public List<Reading> Readings { get; } = [];

    public List<int> SmoothedRows { get; } = [];

    public Track End { get; }

    public double[,] Data => Matrices.Of([.. Readings.Select(reading => reading.Values)]);

    public Grounds Refusal(double tolerance = 0) =>
        Readings.Aggregate(End.Belief.Overflow, (all, reading) => all | reading.Refusal(tolerance));

    public Variable[] Smoothed(int row) => End.Belief.Block(1 + SmoothedRows.IndexOf(row));
}
