using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A track's x, its P or a square factor S, and its sums.</summary>
/// <remarks>
/// <para>
/// A track holds P only while rounding cannot hurt it. Let D be the diagonal of the terms that made P, so that each
/// entry is off by about epsilon (D[i] D[j])½. Against P itself, in any direction, that is epsilon times the largest
/// eigenvalue of D½ P⁻¹ D½, and later steps never enlarge an error that is measured so.
/// </para>
/// <para>
/// A prediction proves that this eigenvalue is below <see cref="MostLoss"/>, by showing that P - D / MostLoss is
/// definite. An output adds c c' / r to P⁻¹, and so at most c' D c / r to the eigenvalue: that is <see cref="Loss"/>.
/// A step that would break either bound is taken on S, from the P before it, which was still sound.
/// </para>
/// </remarks>
internal unsafe struct TrackBelief
{
    /// <summary>Beyond this many states the square root costs no more than P and the proof that it is sound.</summary>
    public const int MostStates = 12;

    public const double MostLoss = 1 / Tolerances.Cancellation;

    /// <summary>Columns are padded with zeros to a multiple of this.</summary>
    public const int Lanes = 4;

    /// <summary>x, and after it the columns of P or S, and the probe.</summary>
    public readonly double* State;

    public readonly int States;
    public bool IsFactor;

    /// <summary>The sum of c' D c / r over the outputs since P was last proved sound.</summary>
    public double Loss;

    public LikelihoodSums Sums = new();
    public long Steps;

    public TrackBelief(double* memory, int states)
    {
        State = memory;
        States = states;
    }

    public readonly Block Mean => new(State, States, 1, Stride);

    public readonly Block Uncertainty => new(State + Stride, States, States, Stride);

    /// <summary>The <see cref="RoundingProbe"/> of S. It is zeros while the track holds P.</summary>
    public readonly Block Probe => new(State + Stride * (Stride + 1L), States, 1, Stride);

    private readonly int Stride => Simd.Pad(States, Lanes);

    /// <summary>The doubles of a belief. P has columns of padding too, for its mirroring.</summary>
    public static long LengthOf(int states) => Simd.Pad(states, Lanes) * (Simd.Pad(states, Lanes) + 2L);

    /// <summary>result = factor factor', exactly symmetric, for blocks that have no padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Square(in Block result, in Block factor)
    {
        for (int j = 0; j < result.Columns; j++)
        {
            result.Span(j).Clear();
            for (int k = 0; k < factor.Columns; k++)
                Block.AddScaled(result.Column(j) + j, factor.Column(k) + j, factor[j, k], result.Rows - j);
        }

        result.Mirror();
    }

    /// <summary>Entries of the diagonal of P - D / MostLoss; 1 for a state that is known exactly.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T LessMargin<T>(T variance, T magnitude) where T : unmanaged, ILanes<T>
    {
        T size = magnitude + variance;
        return T.MultiplyAdd(size, T.Broadcast(-1 / MostLoss), variance) + (T.Equal(size, T.Zero) & T.Broadcast(1));
    }

    public void CopyFrom(in TrackBelief other)
    {
        new Span<double>(other.State, (int)LengthOf(States)).CopyTo(new(State, (int)LengthOf(States)));
        (IsFactor, Loss, Sums, Steps) = (other.IsFactor, other.Loss, other.Sums, other.Steps);
    }

    /// <summary>Counts an update.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(in LikelihoodSums update)
    {
        Sums.Squares += update.Squares;
        Sums.Logs += update.Logs;
        Sums.Observations += update.Observations;
        Sums.AddVariance(update.Product);
        Steps++;
    }

    public readonly void WriteCovariance(in Block covariance)
    {
        if (IsFactor)
            Square(covariance, Uncertainty);
        else
            Uncertainty.CopyTo(covariance);
    }

    /// <summary>Writes S as it is held, or the lower triangular factor of P.</summary>
    public readonly void WriteFactor(in Block factor)
    {
        if (IsFactor)
            Uncertainty.CopyTo(factor);
        else
            Cholesky.Factor(Uncertainty, factor);
    }

    /// <summary>Writes the lower triangular factor by rows, without padding.</summary>
    public readonly void WriteFactorByRows(double* rows)
    {
        var factor = new Block(rows, States, States, States);
        WriteFactor(factor);
        Householder.Triangularize(factor);
        for (int j = 0; j < States; j++)
        {
            for (int i = j + 1; i < States; i++)
                (factor[j, i], factor[i, j]) = (factor[i, j], 0);
        }
    }

    /// <summary>Whether these could be a track's numbers, as those from a snapshot may not be.</summary>
    public readonly bool IsPossible()
    {
        bool isPossible = Loss is >= 0 and <= MostLoss && (IsFactor || States <= MostStates);
        isPossible &= IsFactor || !Probe.Span().ContainsAnyExcept(0);
        for (int j = 0; j < States && !IsFactor; j++)
        {
            isPossible &= Uncertainty[j, j] >= 0;
            for (int i = j + 1; i < States; i++)
                isPossible &= Uncertainty[i, j] == Uncertainty[j, i];
        }

        return isPossible;
    }

    /// <summary>Turns S into P if that is sound with a digit to spare, so that it will not hand over at once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void TryToSquare()
    {
        int n = States;
        if (n > MostStates)
            return;
        double* room = stackalloc double[3 * n * n];
        Block covariance = new(room, n, n, n), shifted = new(room + n * n, n, n, n);
        Square(covariance, Uncertainty);
        covariance.CopyTo(shifted);
        for (int i = 0; i < n; i++)
        {
            // A state that is known exactly has nothing to lose, unless its row was only cleared as rounding error.
            if (!Uncertainty.HasEntryInRow(i) && Probe[i, 0] == 0)
                shifted[i, i] = 1;
            else if (!((shifted[i, i] *= 1 - 10 / MostLoss) is > Rounding.Tiny and < double.MaxValue))
                return;
            if (RoundingProbe.Blurs(Probe[i, 0], covariance[i, i]))
                return;
        }

        if (!Cholesky.TryInOrder(shifted, new(room + 2 * n * n, n, n, n), 0))
            return;
        covariance.CopyTo(Uncertainty);
        Forget();
        IsFactor = false;
    }

    /// <summary>Marks a factor that has been written afresh, and so has no past.</summary>
    public void Forget()
    {
        Probe.Span().Clear();
        (IsFactor, Loss) = (true, 0);
    }
}

/// <summary>A sensor's reading on its way through an update.</summary>
internal unsafe struct TrackReading
{
    /// <summary>y or its innovation, with NaN for a missing value; and C, by rows that lie a stride apart.</summary>
    public double* Values, Observation;

    public nint Stride;
    public int Outputs;
    public bool AreErrors;

    /// <summary>Whether the track takes the reading in, and does not just score it.</summary>
    public bool IsKept;

    /// <summary>Out: what the reading adds to the likelihood.</summary>
    public LikelihoodSums Sums;

    /// <summary>One entry of C x.</summary>
    public readonly double Predict(nint output, double* state, int states)
    {
        double sum = 0;
        for (nint k = 0; k < states; k++)
            sum += Observation[output * Stride + k] * state[k];
        return sum;
    }

    public readonly void WriteInnovation(in TrackBelief belief, Span<double> innovation)
    {
        for (int i = 0; i < innovation.Length; i++)
            innovation[i] = Values[i] - Predict(i, belief.State, belief.States);
    }
}

/// <summary>The terms of a prediction, but for its noise.</summary>
internal unsafe struct TrackMove
{
    /// <summary>A, by rows that lie a stride apart.</summary>
    public double* Transition;

    public nint Stride;

    /// <summary>a, and a value to take in place of A x + a. Either may be null.</summary>
    public double* Offset, Prediction;
}
