namespace Riccati.Kernel;

/// <summary>
/// What is known of a state: x + S z + H u, with z unit normals and u unknowns of which nothing is known.
/// </summary>
/// <remarks>It is how a state passes between methods, and how it is read, in the caller's coordinates.</remarks>
internal unsafe struct Belief
{
    /// <summary>Up to this share of its variance, a squared pivot is the rounding error of a singular P.</summary>
    public const double SingularShare = 1e-28;

    public readonly Block State;

    /// <summary>
    /// S, with any number of columns, if <see cref="IsFactor"/>; otherwise P = S S'. Absent if not wanted.
    /// </summary>
    public Block Uncertainty;

    /// <summary>H. It has no columns once a diffuse start is resolved.</summary>
    public Block Diffuse;

    /// <summary>The <see cref="RoundingProbe"/> of the uncertainty; zeros if none was kept.</summary>
    public readonly Block Probe;

    public bool IsFactor;

    private readonly Block _room, _spare, _diffuseRoom;

    /// <summary>Room for a factor of n + <paramref name="extra"/> columns, and for that many unknowns.</summary>
    public Belief(ref Arena arena, int states, int unknowns, int extra = 0, bool hasUncertainty = true)
    {
        (State, Probe) = (Block.Take(ref arena, states), Block.Take(ref arena, states));
        _diffuseRoom = Block.Take(ref arena, states, unknowns);
        Diffuse = _diffuseRoom.Slice(0, 0);
        if (!hasUncertainty)
            return;
        _room = Block.TakeWithMargins(ref arena, states, states + unknowns + extra);
        _spare = Block.Take(ref arena, states, states);
        Uncertainty = _room.Slice(0, states);
    }

    public readonly bool HasUncertainty => !Uncertainty.IsAbsent;

    /// <summary>
    /// Whether squaring a triangular factor would overflow, or lose many digits of some combination of the states.
    /// </summary>
    /// <remarks>
    /// Pivots that are each fair can hide such a combination, so it is sought as in LINPACK: by solving for the
    /// deviations, each with the sign that makes the solution grow.
    /// </remarks>
    public static bool IsIllConditioned(in Block factor)
    {
        Span<double> sums = stackalloc double[factor.Rows];
        sums.Clear();
        for (int i = 0; i < factor.Rows; i++)
        {
            // A singular P loses nothing.
            double variance = factor.SquaresOfRow(i), share = factor[i, i] * factor[i, i] / variance;
            double deviation = double.CopySign(Math.Sqrt(variance), sums[i]);
            double solved = share > SingularShare ? (sums[i] + deviation) / factor[i, i] : 0;
            if (share is > SingularShare and < 1e-7 || solved * solved > 1e8 || double.IsInfinity(variance))
                return true;
            for (int k = i + 1; k < factor.Rows; k++)
                sums[k] -= solved * factor[k, i];
        }

        return false;
    }

    /// <summary>Gives the uncertainty a form, and returns it to be filled.</summary>
    public Block Become(bool factor, int columns)
    {
        IsFactor = factor;
        return Uncertainty = _room.Slice(0, columns);
    }

    /// <summary>Gives H a number of columns, and returns it to be filled.</summary>
    public Block SetUnknowns(int count) => Diffuse = _diffuseRoom.Slice(0, count);

    public void CopyFrom(in Belief other)
    {
        other.State.CopyTo(State);
        other.Probe.CopyTo(Probe);
        other.Diffuse.CopyTo(SetUnknowns(other.Diffuse.Columns));
        if (HasUncertainty)
            other.Uncertainty.CopyTo(Become(other.IsFactor, other.Uncertainty.Columns));
    }

    /// <summary>Turns the uncertainty into the lower triangular factor, and returns it.</summary>
    public Block ToFactor()
    {
        if (IsFactor)
        {
            Householder.Triangularize(Uncertainty);
        }
        else
        {
            Cholesky.FactorComputed(Uncertainty, _spare);
            _spare.CopyTo(Uncertainty);
        }

        return Become(factor: true, State.Rows);
    }

    /// <summary>Turns the uncertainty into P, and returns it.</summary>
    public Block ToCovariance()
    {
        if (!IsFactor)
            return Uncertainty;
        Dense.Square(_spare, Uncertainty);
        _spare.CopyTo(Become(factor: false, State.Rows));
        return Uncertainty;
    }

    /// <summary>
    /// Room for more columns of a factor. Fill it, and if the belief holds P, call <see cref="Absorb"/>.
    /// </summary>
    public Block Widen(int columns)
    {
        int first = Uncertainty.Columns;
        if (IsFactor)
            Become(factor: true, first + columns);
        return _room.Slice(first, columns);
    }

    public readonly void Absorb(in Block columns)
    {
        if (!IsFactor)
            Dense.Square(Uncertainty, columns, Uncertainty);
    }

    public readonly bool IsUndetermined(int state) => Diffuse.HasEntryInRow(state);

    /// <summary>The mean, or NaN if the state is undetermined.</summary>
    public readonly double Mean(int state) => IsUndetermined(state) ? double.NaN : State[state, 0];

    public readonly double Variance(int state) =>
        IsUndetermined(state) ? double.NaN : IsFactor ? Uncertainty.SquaresOfRow(state) : Uncertainty[state, state];

    public readonly void WriteMeans(Span<double> means)
    {
        for (int i = 0; i < means.Length; i++)
            means[i] = Mean(i);
    }

    public readonly void WriteVariances(Span<double> variances)
    {
        for (int i = 0; i < variances.Length; i++)
            variances[i] = Variance(i);
    }

    /// <summary>Writes P or S by rows, with NaN in the rows of undetermined states, and in P's columns too.</summary>
    public readonly void WriteUncertainty(Span<double> rows)
    {
        Uncertainty.WriteRows(rows);
        for (int i = 0, n = State.Rows; i < n; i++)
        {
            if (!IsUndetermined(i))
                continue;
            rows.Slice(i * n, n).Fill(double.NaN);
            for (int j = 0; j < n && !IsFactor; j++)
                rows[j * n + i] = double.NaN;
        }
    }
}
