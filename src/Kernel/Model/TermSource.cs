using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>How a covariance is given.</summary>
internal enum CovarianceForm
{
    Matrix,
    Factor,

    /// <summary>The variances, as one column.</summary>
    Diagonal,
}

/// <summary>A term as the caller holds it: by rows, and perhaps one for each step.</summary>
internal readonly unsafe struct TermSource(
    double* data, int rows, int columns, nint rowStride, CovarianceForm form = default, nint stepStride = 0)
{
    public readonly double* Data = data;
    public readonly int Rows = rows, Columns = columns;
    public readonly CovarianceForm Form = form;

    public bool IsAbsent => Rows == 0;

    /// <summary>The columns of the factor that <see cref="Factor"/> finds, before any are dropped.</summary>
    public int FactorColumns => Form == CovarianceForm.Factor ? Columns : Rows;

    /// <summary>Reads a step's matrix into a block of its shape.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Read(in Block target, nint step = 0)
    {
        double* row = Data + step * stepStride;
        for (nint i = 0; i < Rows; i++, row += rowStride)
        {
            double* entry = target.Data + i;
            for (nint j = 0, columns = Columns, stride = target.Stride; j < columns; j++, entry += stride)
                *entry = row[j];
        }
    }

    /// <summary>The entries that are not zero; -1 if that changes from step to step.</summary>
    public long CountEntries()
    {
        long count = 0;
        for (nint i = 0; i < Rows && Data is not null; i++)
            count += Columns - new Span<double>(Data + i * rowStride, Columns).Count(0);
        return stepStride != 0 || Data is null ? -1 : count;
    }

    /// <summary>The same covariance in the diagonal form, if it is one matrix with nothing off its diagonal.</summary>
    public TermSource AsDiagonalIfItIs()
    {
        if (Form != CovarianceForm.Matrix || stepStride != 0 || Data is null)
            return this;
        for (int i = 0; i < Rows; i++)
        {
            if (new Span<double>(Data + i * rowStride, i).ContainsAnyExcept(0))
                return this;
        }

        return new(Data, Rows, 1, rowStride + 1, CovarianceForm.Diagonal);
    }

    /// <summary>
    /// Writes a covariance and its square, lower triangular factor, whatever shape a given factor has.
    /// </summary>
    public Outcome FactorSquare(in Block covariance, in Block factor, Store work)
    {
        using Store.Frame frame = work.Open();
        factor.Clear();
        Block given = FactorColumns <= Rows ? factor.Slice(0, FactorColumns) : Block.Take(work, Rows, Columns);
        Outcome outcome = Factor(covariance, given);
        if (Form == CovarianceForm.Factor)
            Householder.Triangularize(given);
        given.Slice(0, Math.Min(Rows, given.Columns)).CopyTo(factor);
        return outcome;
    }

    /// <summary>
    /// Writes a covariance, both triangles, and a factor that is lower triangular unless given otherwise.
    /// </summary>
    public Outcome Factor(in Block covariance, in Block factor, nint step = 0)
    {
        if (Form == CovarianceForm.Factor)
        {
            Read(factor, step);
            Dense.Square(covariance, factor);
            return covariance.IsFinite() ? Outcome.Taken : Outcome.Overflow;
        }

        if (Form == CovarianceForm.Matrix)
        {
            Read(covariance, step);
            covariance.Mirror();
            return Cholesky.Factor(covariance, factor) == Cholesky.Indefinite ? Outcome.Indefinite : Outcome.Taken;
        }

        covariance.Clear();
        factor.Clear();
        for (int i = 0; i < Rows; i++)
        {
            if ((covariance[i, i] = Data[step * stepStride + i * rowStride]) < 0)
                return Outcome.Indefinite;
            factor[i, i] = Math.Sqrt(covariance[i, i]);
        }

        return Outcome.Taken;
    }
}

/// <summary>The terms that a caller gives for a model, a season, a step, or every step. Any may be absent.</summary>
internal struct TermSources
{
    public TermSource Transition, Observation, NoiseLoading, ProcessNoise, ObservationNoise;
    public TermSource StateOffset, ObservationOffset;

    public readonly TermSet Given =>
        (Transition.IsAbsent ? 0 : TermSet.Transition)
        | (Observation.IsAbsent ? 0 : TermSet.Observation)
        | (ProcessNoise.IsAbsent && NoiseLoading.IsAbsent ? 0 : TermSet.ProcessNoise)
        | (ObservationNoise.IsAbsent ? 0 : TermSet.ObservationNoise)
        | (StateOffset.IsAbsent ? 0 : TermSet.StateOffset)
        | (ObservationOffset.IsAbsent ? 0 : TermSet.ObservationOffset);

    /// <summary>Those of these terms that are absent from the others.</summary>
    public readonly TermSources Except(in TermSources others) => new()
    {
        Transition = others.Transition.IsAbsent ? Transition : default,
        Observation = others.Observation.IsAbsent ? Observation : default,
        NoiseLoading = others.NoiseLoading.IsAbsent ? NoiseLoading : default,
        ProcessNoise = others.ProcessNoise.IsAbsent ? ProcessNoise : default,
        ObservationNoise = others.ObservationNoise.IsAbsent ? ObservationNoise : default,
        StateOffset = others.StateOffset.IsAbsent ? StateOffset : default,
        ObservationOffset = others.ObservationOffset.IsAbsent ? ObservationOffset : default,
    };
}
