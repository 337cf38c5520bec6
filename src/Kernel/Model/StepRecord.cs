using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One observation on its way through a step.</summary>
internal unsafe struct Measurement
{
    /// <summary>In: y, with NaN for a missing value, padded with zeros like a column of a block.</summary>
    public double* Values;

    /// <summary>In: how many of the values are NaN.</summary>
    public int Missing;

    /// <summary>In: the sum that the distance will join. A step that would make it overflow fails.</summary>
    public double Squares;

    /// <summary>In: where the step leaves what it made; null if nobody reads it.</summary>
    public StepRecord* Record;

    /// <summary>
    /// Out: p positive numbers whose product is det F, such as its squared pivots; 1 for a missing value.
    /// </summary>
    public double* Pivots;

    /// <summary>Out: e' F⁻¹ e.</summary>
    public double SquaredDistance;

    public Measurement(ref Arena arena, int outputs)
    {
        Values = arena.Take(outputs);
        Pivots = arena.Take(outputs);
    }
}

/// <summary>
/// What a step made, in one form for every method. Details, frozen gains and the backward pass all read it.
/// </summary>
/// <remarks>
/// With F = L D L' and L unit lower triangular, the outputs are taken as L⁻¹ y, whose innovations are uncorrelated:
/// <code>
/// x+ = A x + a + Gain Errors        Errors = L⁻¹ e        Loadings = C' L⁻ᵀ        Precisions = D⁻¹
/// </code>
/// A missing output has zeros everywhere, and the row and column of the identity in L.
/// </remarks>
internal readonly unsafe struct StepRecord
{
    public readonly int States, Outputs;
    public readonly double* Errors;

    /// <summary>
    /// All else. It is null for a step that repeats a frozen gain, and so has only its errors to record.
    /// </summary>
    public readonly double* Gains;

    /// <summary>A record on zeroed memory of <see cref="GainsLength"/> and of one number an output.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public StepRecord(double* gains, double* errors, int states, int outputs)
    {
        (States, Outputs) = (states, outputs);
        Gains = gains;
        Errors = errors;
    }

    public StepRecord(ref Arena arena, int states, int outputs)
        : this(arena.Take(GainsLength(states, outputs)), arena.Take(outputs), states, outputs)
    {
    }

    public Block Gain
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Gains, States, Outputs, Simd.Pad(States));
    }

    public Block Loadings
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Gains + Simd.Pad(States) * Outputs, States, Outputs, Simd.Pad(States));
    }

    public double* Precisions
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Gains + 2 * Simd.Pad(States) * Outputs;
    }

    /// <summary>L, of which only the lower triangle is written. It has no padding.</summary>
    public Block Multipliers
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Precisions + Outputs, Outputs, Outputs, Outputs);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long GainsLength(int states, int outputs) => outputs * (2L * Simd.Pad(states) + outputs + 1);

    /// <summary>Fills the record from F½, G = A P C' F^-T/2 and F^-½ e, as the square-root forms have them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetFromRoots(in Block root, in Block gain, double* standardized, Terms* terms, double* values)
    {
        for (int j = 0; j < Outputs; j++)
        {
            double inverse = double.IsNaN(values[j]) ? 0 : 1 / root[j, j];
            Errors[j] = inverse == 0 ? 0 : standardized[j] * root[j, j];
            if (Gains is null)
                continue;
            Precisions[j] = inverse * inverse;
            for (int i = j + 1; i < Outputs; i++)
                Multipliers[i, j] = root[i, j] * inverse;
            double* column = Gain.Column(j), source = gain.Column(j);
            for (nint i = 0; i < States; i++)
                column[i] = source[i] * inverse;
        }

        if (Gains is not null)
            SetLoadings(terms->Observation);
    }

    /// <summary>Finishes a record that has its precisions and the multipliers below the diagonal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetLoadings(in Block observation)
    {
        Block loadings = Loadings, multipliers = Multipliers;
        for (int i = 0; i < Outputs; i++)
        {
            double* column = loadings.Column(i), row = observation.Data + i;
            bool seen = Precisions[i] != 0;
            for (nint k = 0, stride = observation.Stride; k < States; k++, row += stride)
                column[k] = seen ? *row : 0;
            multipliers[i, i] = 1;
            for (int k = 0; k < i && !seen; k++)
                multipliers[i, k] = 0;
        }

        // Apart from the copying, since a vector cannot be loaded soon after its entries were stored.
        for (int i = 1; i < Outputs; i++)
        {
            for (nint at = 0; at < States; at += Vector<double>.Count)
            {
                double* entry = loadings.Data + at;
                Vector<double> sum = Vector.Load(loadings.Column(i) + at);
                for (nint k = 0; k < i; k++, entry += loadings.Stride)
                    sum -= Vector.Load(entry) * multipliers[i, k];
                sum.Store(entry);
            }
        }
    }
}
