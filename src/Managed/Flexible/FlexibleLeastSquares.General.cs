using Riccati.Kernel;

namespace Riccati;

public sealed unsafe partial class FlexibleLeastSquares
{
    /// <summary>Adds a measurement, y near C x + b, of the present state. No time passes.</summary>
    /// <param name="values">y; NaN is a missing value.</param>
    /// <param name="observation">C: a row for each value.</param>
    /// <param name="measurementWeight">W, positive definite; by default the identity.</param>
    /// <param name="observationOffset">b; by default zero.</param>
    /// <exception cref="RiccatiException">The weight is not positive definite, or the cost overflows.</exception>
    public void Observe(
        ReadOnlySpan<double> values,
        MatrixView observation,
        MatrixView measurementWeight = default,
        ReadOnlySpan<double> observationOffset = default)
    {
        Check.NotInfinite(values);
        ThrowIfFailed(TryObserve(values, observation, measurementWeight, observationOffset), nameof(measurementWeight));
    }

    /// <summary>As <see cref="Observe"/>, with a status for an infinite value, a bad weight or an overflow.</summary>
    /// <param name="values">y; NaN is a missing value.</param>
    /// <param name="observation">C: a row for each value.</param>
    /// <param name="measurementWeight">W, positive definite; by default the identity.</param>
    /// <param name="observationOffset">b; by default zero.</param>
    public RiccatiStatus TryObserve(
        ReadOnlySpan<double> values,
        MatrixView observation,
        MatrixView measurementWeight = default,
        ReadOnlySpan<double> observationOffset = default)
    {
        int outputs = values.Length;
        Check.Range(outputs, 1, RiccatiLimits.MaxStates, "values.Length");
        Check.Shape(observation, outputs, States);
        Check.LengthOrEmpty(observationOffset.Length, outputs, nameof(observationOffset));
        Check.Finite(observationOffset);

        Arena arena = default;
        _ = new PackedTerms(ref arena, observation, measurementWeight);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var packed = new PackedTerms(ref arena, observation, measurementWeight);
        SeasonalTerm weight = Pack(measurementWeight, outputs, outputs, packed.Weight, nameof(measurementWeight));
        if (!IsDefinite(weight, outputs, nameof(measurementWeight)))
            return RiccatiStatus.Indefinite;
        fixed (double* data = values, offset = observationOffset)
        {
            var step = new FlexibleStep(FlexibleStep.Work.Observe, new()
            {
                States = States,
                Outputs = outputs,
                Drifts = true,
                Data = data,
                Observation = Pack(observation, outputs, States, packed.Matrix, nameof(observation)),
                ObservationOffset = new(offset, 0),
                MeasurementWeight = weight,
            });
            return Run(ref step);
        }
    }

    /// <summary>Moves on to the next state, which is near A x + a.</summary>
    /// <param name="transition">A; by default the identity. It may be singular.</param>
    /// <param name="dynamicWeight">D, positive definite; by default the identity.</param>
    /// <param name="stateOffset">a; by default zero.</param>
    /// <exception cref="RiccatiException">The weight is not positive definite, or the cost overflows.</exception>
    public void Advance(
        MatrixView transition = default, MatrixView dynamicWeight = default, ReadOnlySpan<double> stateOffset = default)
    {
        ThrowIfFailed(TryAdvance(transition, dynamicWeight, stateOffset), nameof(dynamicWeight));
    }

    /// <summary>As <see cref="Advance"/>, with a status for a weight that is not definite or an overflow.</summary>
    /// <param name="transition">A; by default the identity. It may be singular.</param>
    /// <param name="dynamicWeight">D, positive definite; by default the identity.</param>
    /// <param name="stateOffset">a; by default zero.</param>
    public RiccatiStatus TryAdvance(
        MatrixView transition = default, MatrixView dynamicWeight = default, ReadOnlySpan<double> stateOffset = default)
    {
        Check.LengthOrEmpty(stateOffset.Length, States, nameof(stateOffset));
        Check.Finite(stateOffset);
        Arena arena = default;
        _ = new PackedTerms(ref arena, transition, dynamicWeight);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var packed = new PackedTerms(ref arena, transition, dynamicWeight);
        SeasonalTerm weight = Pack(dynamicWeight, States, States, packed.Weight, nameof(dynamicWeight));
        if (!IsDefinite(weight, States, nameof(dynamicWeight)))
            return RiccatiStatus.Indefinite;
        fixed (double* offset = stateOffset)
        {
            var step = new FlexibleStep(FlexibleStep.Work.Advance, new()
            {
                States = States,
                Transition = Pack(transition, States, States, packed.Matrix, nameof(transition)),
                DynamicWeight = weight,
                StateOffset = new(offset, 0),
                Drifts = FlexibleModel.OnlyDrifts(transition, dynamicWeight, stateOffset),
            });
            return Run(ref step);
        }
    }

    private static SeasonalTerm Pack(MatrixView matrix, int rows, int columns, double* packed, string name)
    {
        if (matrix.IsEmpty)
            return default;
        Check.Shape(matrix, rows, columns, name);
        Check.Finite(matrix, name);
        FlexibleChecks.Pack(matrix, new Span<double>(packed, rows * columns));
        return new(packed, 0);
    }

    /// <summary>Tests a packed weight, with the memory after it as scratch.</summary>
    private static bool IsDefinite(SeasonalTerm weight, int size, string name) =>
        weight.At(0) is null || FlexibleChecks.IsDefinite(weight.At(0), size, weight.At(0) + size * size, name);

    /// <summary>Room for a step's matrix, and for its weight and that weight's factor.</summary>
    private readonly struct PackedTerms(ref Arena arena, MatrixView matrix, MatrixView weight)
    {
        public readonly double* Matrix = arena.Take((long)matrix.Rows * matrix.Columns);
        public readonly double* Weight = arena.Take(2L * weight.Rows * weight.Columns);
    }
}
