using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Collapses many outputs with independent noises to no more than there are states.</summary>
/// <remarks>
/// <code>
/// R^-½ [ C | y - b ]  =  [ Q  q ] [ U  z ]       for the rows that were seen
///                                 [ 0  ρ ]
/// </code>
/// The step is then that of the outputs z = U x + v with R = I, and the deviance gains ρ² + log det R. Modified
/// Gram-Schmidt, with vectors along the outputs: about p n² multiply-adds, or 2 p n for a row with the gaps and the
/// terms of the one before. A row of U that is not needed is zero, and changes nothing.
/// </remarks>
internal unsafe struct Collapse
{
    /// <summary>The collapsed step.</summary>
    public readonly Terms* Terms;

    public readonly Measurement* Measurement;

    /// <summary>Q, and then ρ q.</summary>
    public readonly Block Basis;

    /// <summary>R^-½, with zeros at the gaps.</summary>
    public readonly double* Weights;

    /// <summary>What the row adds to the sums beside the collapsed step.</summary>
    public double Squares, Logs;

    private readonly Block _observation, _identity, _ones, _zeros;
    private readonly double* _roots, _logs;
    private double* _source;
    private int _rank;

    public Collapse(ref Arena arena, int states, int outputs, int collapsed)
    {
        Terms = arena.Take<Terms>(1);
        Measurement = arena.Place(new Measurement(ref arena, collapsed));
        Basis = Block.Take(ref arena, outputs, collapsed + 1);
        Weights = arena.Take(outputs);
        _roots = arena.Take(outputs);
        _logs = arena.Take(outputs);
        (_observation, _identity) =
            (Block.Take(ref arena, collapsed, states), Block.Take(ref arena, collapsed, collapsed));
        (_ones, _zeros) = (Block.Take(ref arena, collapsed), Block.Take(ref arena, collapsed));
        if (arena.IsMeasuring)
            return;
        _identity.SetIdentity();
        _ones.Span().Fill(1);
    }

    /// <summary>What is left of the weighted values.</summary>
    public readonly double* Residual => Basis.Column(Basis.Columns - 1);

    /// <summary>False if a step's own R is not diagonal and positive, or its own C sees too many states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public bool TryRun<TLanes>(Terms* terms, double* values, int missing, TermSet varying)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        // The model's own constant terms are known by their address.
        nint p = Basis.Rows;
        TermSet changed = (varying | terms->Replaced) & (TermSet.Observation | TermSet.ObservationNoise);
        bool isNew = _source != terms->ObservationVariances.Data || (changed & TermSet.ObservationNoise) != 0;
        if (isNew && !TryTakeNoise(terms))
            return false;
        _source = (changed & TermSet.ObservationNoise) != 0 ? null : terms->ObservationVariances.Data;

        TLanes logs = TLanes.Zero;
        double* residual = Residual, offset = terms->ObservationOffset.Data;
        uint same = uint.MaxValue;
        for (nint i = 0; i < p; i += TLanes.Count)
        {
            TLanes value = TLanes.Load(values + i), seen = TLanes.Equal(value, value),
                weight = seen & TLanes.Load(_roots + i);
            same &= TLanes.Bits(TLanes.Equal(weight, TLanes.Load(Weights + i)));
            TLanes.Store(weight, Weights + i);
            TLanes.Store(seen & ((value - TLanes.Load(offset + i)) * weight), residual + i);
            logs += seen & TLanes.Load(_logs + i);
        }

        bool repeats = same == (1u << TLanes.Count) - 1 && changed == 0 && _rank >= 0 && !isNew;
        if (!repeats && !TryFactor<TLanes>(terms->Observation, (int)p - missing))
            return false;
        Vectors<TLanes>.Clear(Measurement->Values, _observation.Rows);
        Project<TLanes>(residual, _rank, Measurement->Values);
        (Squares, Logs) = (TLanes.Sum(Vectors<TLanes>.Squares(residual, p)), TLanes.Sum(logs));
        if (changed != 0)
            _rank = -1;

        *Terms = *terms;
        (Terms->Observation, Terms->ObservationOffset, Terms->ObservationVariances) = (_observation, _zeros, _ones);
        Terms->ObservationCovariance = Terms->ObservationFactor = _identity;
        Terms->Replaced = (terms->Replaced & ~(TermSet.ObservationNoise | TermSet.ObservationOffset))
            | (missing > 0 || changed != 0 ? TermSet.Observation : 0);
        return true;
    }

    private readonly bool TryTakeNoise(Terms* terms)
    {
        if (!terms->HasDiagonalNoise || terms->ObservationVariances.Span().Contains(0))
            return false;
        for (int i = 0; i < Basis.Rows; i++)
            (_roots[i], _logs[i]) =
                (1 / Math.Sqrt(terms->ObservationVariances[i, 0]), Math.Log(terms->ObservationVariances[i, 0]));
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryFactor<TLanes>(in Block observation, int seen) where TLanes : unmanaged, ILanes<TLanes>
    {
        nint p = Basis.Rows;
        int rank = 0, room = _observation.Rows, filled = 0;
        double* shares = Measurement->Pivots;
        _rank = -1;
        for (int k = 0; k < observation.Columns; k++)
        {
            double* source = observation.Column(k), entries = _observation.Column(k), column = Basis.Column(rank);
            Vectors<TLanes>.Clear(entries, room);
            if (filled == room)
            {
                if (observation.Span(k).ContainsAnyExcept(0))
                    return false;
                continue;
            }

            TLanes sum = TLanes.Zero;
            for (nint i = 0; i < p; i += TLanes.Count)
            {
                TLanes entry = TLanes.Load(source + i) * TLanes.Load(Weights + i);
                TLanes.Store(entry, column + i);
                sum = TLanes.MultiplyAdd(entry, entry, sum);
            }

            // What cancels is projected again, and what keeps cancelling is rounding error.
            double squares = TLanes.Sum(sum), before = double.PositiveInfinity;
            filled += squares > 0 ? 1 : 0;
            for (int pass = 0; rank > 0 && squares > 0 && squares < (pass > 1 ? 0.25 : 1e-8) * before; pass++)
            {
                Project<TLanes>(column, rank, shares);
                for (int j = 0; j < rank; j++)
                    entries[j] += shares[j];
                (before, squares) =
                    (squares, pass == 3 || rank == seen ? 0 : TLanes.Sum(Vectors<TLanes>.Squares(column, p)));
            }

            if (squares < Rounding.Tiny)
                continue;
            entries[rank++] = Math.Sqrt(squares);
            Vectors<TLanes>.Scale(column, column, 1 / entries[rank - 1], p);
        }

        for (int j = rank; j < room; j++)
            Vectors<TLanes>.Clear(Basis.Column(j), p);
        _rank = rank;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Project<TLanes>(double* column, int rank, double* shares)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int j = 0; j < rank; j++)
        {
            shares[j] = Vectors<TLanes>.Dot(column, Basis.Column(j), Basis.Rows);
            Vectors<TLanes>.AddScaled(column, Basis.Column(j), -shares[j], Basis.Rows);
        }
    }
}
