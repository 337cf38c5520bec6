using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A matrix or vector of a model, for each season. It is null where the default (I or 0) holds.</summary>
internal readonly unsafe struct SeasonalTerm(double* values, nint stride)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* At(nint season) => values is null ? null : values + season * stride;
}

/// <summary>The data and terms of a flexible least squares problem. Matrices are row-major without padding.</summary>
/// <remarks>A regression has one season for each row of the data, whose observation matrix is the regressors.</remarks>
internal unsafe struct FlexibleProblem
{
    public int States, Outputs, Steps, Seasons;

    /// <summary>Whether A = I, a = 0 and D is diagonal at every step, so that the states only drift.</summary>
    public bool Drifts;

    public double* Data;
    public nint DataStride;
    public SeasonalTerm Observation, ObservationOffset, MeasurementWeight, Transition, StateOffset, DynamicWeight;

    /// <summary>
    /// The initial cost as rows of States + 2 values: the coefficients, the right side and the weight.
    /// </summary>
    public double* InitialRows;

    public int InitialRank;

    /// <summary>Whether there is one output with no offset and no weight, as in a regression.</summary>
    public readonly bool IsPlain
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Outputs == 1 && ObservationOffset.At(0) is null && MeasurementWeight.At(0) is null;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double* Values(nint step) => Data + step * DataStride;

    /// <summary>Whether an output counts as missing: its value is NaN, or one of its regressors is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool IsMissing(nint step, nint season, int output)
    {
        double* row = Observation.At(season) + output * States;
        for (int k = 0; k < States; k++)
        {
            if (double.IsNaN(row[k]))
                return true;
        }

        return double.IsNaN(Values(step)[output]);
    }

    /// <summary>An output's value less its offset.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double Target(nint step, nint season, int output) =>
        Values(step)[output] - (ObservationOffset.At(0) is null ? 0 : ObservationOffset.At(season)[output]);
}
