namespace Riccati.Tests;

/// <summary>What the reference made of one row of values.</summary>
/// <param name="Before">The belief before them.</param>
/// <param name="Sensor">The outputs' map.</param>
/// <param name="Values">The values.</param>
/// <param name="Outputs">The prediction of every output, seen or not.</param>
/// <param name="Pivots">The diagonal of F½, and F^-½ e, for seen outputs that were not spent on an unknown.</param>
/// <param name="After">The filtered belief.</param>
internal sealed record Reading(
    Belief Before,
    Affine Sensor,
    double[] Values,
    Variable[] Outputs,
    List<(int Output, Real Deviation, Real Normal)> Pivots,
    Belief After)
{
    /// <summary>This row's e' F⁻¹ e.</summary>
    public Real SquaredDistance => Pivots.Aggregate((Real)0, (sum, pivot) => sum + pivot.Normal * pivot.Normal);

    /// <summary>This row's log det F.</summary>
    public Real Logs => Pivots.Aggregate((Real)0, (sum, pivot) => sum + 2 * pivot.Deviation.Log());

    /// <summary>Why a filter with a given least tolerance may refuse the row, or must.</summary>
    public Grounds Refusal(double tolerance = 0)
    {
        if (Values.Any(double.IsInfinity))
            return Grounds.Must(RiccatiStatus.NotFinite);
        Grounds grounds = After.Overflow | Grounds.May(RiccatiStatus.NotFinite, Outputs.Any(output => output.IsHuge));

        // The manual refuses a value whose square overflows, even one that a diffuse state would take up.
        bool isHuge = Values.Any(y => double.IsInfinity(y * y));
        grounds |= Grounds.May(RiccatiStatus.NotFinite, isHuge && !Before.IsDetermined);
        if (Before.IsDoubtful || After.IsDoubtful)
        {
            return Grounds.May(RiccatiStatus.NotFinite) | Grounds.May(RiccatiStatus.SingularInnovation)
                | Grounds.May(RiccatiStatus.Undetermined);
        }
        foreach ((int i, Real pivot, _) in Pivots)
        {
            // A filter estimates the condition of all of F½, which can be well beyond what one pivot shows.
            double least = 100 * tolerance * Tolerance.Scale(Outputs[i]) + Tolerance.Of(pivot, 0) + Tolerance.Least;
            grounds |= Grounds.May(RiccatiStatus.SingularInnovation, !(pivot.Value > least))
                | Grounds.Must(RiccatiStatus.SingularInnovation, pivot.IsZero && IsPlainlyExact(i, pivot));
        }

        return grounds;
    }

    /// <summary>The predictor gain A P C' F⁻¹, and for each entry the size that its factors give it.</summary>
    public (Real Gain, double Scale)[,] Gain(Affine move)
    {
        if (Pivots.Count == 0)
            return new (Real, double)[Before.States, Sensor.Size];
        Variable[] state = Before.State, joint = Gaussian.Map(state, Sensor, 0, 1, 1);
        Variable[] next = Gaussian.Map(joint[Sensor.Size..], move, Before.States, 1, 1);
        Real[][] factor = Triangle([.. Pivots.Select(pivot => joint[pivot.Output].Noise), .. next.Select(
            x => x.Noise[..joint[0].Noise.Length])]);
        Real[][] inverse = Transposed(InverseOfTriangle(Make(Pivots.Count, i => factor[i][..Pivots.Count])));
        var gain = new (Real, double)[next.Length, Sensor.Size];
        for (int i = 0; i < next.Length; i++)
        {
            for (int j = 0; j < Pivots.Count; j++)
            {
                double scale = Tolerance.Scale(next[i].WithPeak(state[i].Peak)) * Norm(inverse[j]).Value;
                gain[i, Pivots[j].Output] = (Dot(factor[Pivots.Count + i], inverse[j]), scale);
            }
        }

        return gain;
    }

    /// <summary>Whether an output has no noise, and the twins' pivot is small enough to be known as rounding.</summary>
    private bool IsPlainlyExact(int i, Real pivot) =>
        !HasFreshNoise(i) && (Sensor.Noise[i].Length < Pivots.Count || Sensor.Noise[i].All(weight => weight.IsBlank))
        && pivot.Spread <= 1e-12 * After.Peaks.Zip(Sensor.Matrix[i], (x, c) => x.Deviation * Math.Abs(c.Value)).Sum();

    /// <summary>The first output's variance is at least the last move's, however far the twins have strayed.</summary>
    private bool HasFreshNoise(int i) => i == Pivots[0].Output && Before.IsDetermined && Before.LastMove is Affine move
        && Transposed(move.Noise).Any(column => !Dot(Sensor.Matrix[i], column).IsZero);
}
