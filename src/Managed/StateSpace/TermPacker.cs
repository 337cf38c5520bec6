using Riccati.Kernel;

namespace Riccati;

/// <summary>Checks the caller's terms, and hands them to the kernel that packs them.</summary>
internal static unsafe class TermPacker
{
    /// <summary>Lays terms over others. Wrong shapes and values throw, and a bad covariance is the culprit.</summary>
    public static Outcome Overlay(
        in StateSpaceTerms source, ref Terms terms, int states, int outputs, Store store, out TermSet culprit)
    {
        Validate(source.Transition, states, states, "transition");
        Validate(source.Observation, outputs, states, "observation");
        Validate(source.StateOffset, states, "stateOffset");
        Validate(source.ObservationOffset, outputs, "observationOffset");
        if (!source.ObservationNoise.IsEmpty)
            source.ObservationNoise.Validate(outputs, "observationNoise");
        Validate(source.NoiseLoading, states, source.NoiseLoading.Columns, "noiseLoading");
        if (!source.ProcessNoise.IsEmpty)
        {
            Check.Range(source.ProcessNoise.Size, 1, RiccatiLimits.MaxStates, "The size of processNoise");
            source.ProcessNoise.Validate(source.ProcessNoise.Size, "processNoise");
        }

        fixed (double* transition = source.Transition.Values, observation = source.Observation.Values,
            loading = source.NoiseLoading.Values, process = source.ProcessNoise.Values.Values,
            sensors = source.ObservationNoise.Values.Values, stateOffset = source.StateOffset,
            observationOffset = source.ObservationOffset)
        {
            TermSources sources =
                Sources(source, transition, observation, loading, process, sensors, stateOffset, observationOffset);
            if (outputs > Terms.FewOutputs)
                sources.ObservationNoise = sources.ObservationNoise.AsDiagonalIfItIs();
            return TermRoom.Overlay(store, sources, ref terms, states, outputs, out culprit);
        }
    }

    /// <summary>The shapes of some terms, without their values.</summary>
    public static TermSources Shapes(in StateSpaceTerms source) =>
        Sources(source, null, null, null, null, null, null, null);

    /// <summary>Checks terms that change at every row, and copies them.</summary>
    public static TermSources Keep(in TimeVaryingTerms source, int states, int outputs, int inputs, Store store)
    {
        if (!source.ProcessNoise.IsEmpty && !source.ProcessVariances.IsEmpty)
            throw new ArgumentException("processNoise and processVariances both give Q; expected one of them.");
        if (!source.ObservationNoise.IsEmpty && !source.ObservationVariances.IsEmpty)
            throw new ArgumentException("observationNoise and observationVariances both give R; expected one of them.");
        int rows = source.Rows;
        return new()
        {
            Transition = Keep(source.Transition, states, states, "transition"),
            Observation = Keep(source.Observation, outputs, states, "observation"),
            NoiseLoading = Keep(source.NoiseLoading, states, inputs, "noiseLoading"),
            ProcessNoise = source.ProcessNoise.IsEmpty
                ? Keep(source.ProcessVariances, inputs, 1, "processVariances", CovarianceForm.Diagonal)
                : Keep(source.ProcessNoise, inputs, inputs, "processNoise", CovarianceForm.Matrix),
            ObservationNoise = source.ObservationNoise.IsEmpty
                ? Keep(source.ObservationVariances, outputs, 1, "observationVariances", CovarianceForm.Diagonal)
                : Keep(source.ObservationNoise, outputs, outputs, "observationNoise", CovarianceForm.Matrix),
            StateOffset = Keep(source.StateOffset, states, 1, "stateOffset"),
            ObservationOffset = Keep(source.ObservationOffset, outputs, 1, "observationOffset"),
        };

        TermSource Keep(MatrixView table, int height, int width, string name, CovarianceForm? form = null)
        {
            if (table.IsEmpty)
                return default;
            int size = height * width;
            Check.Shape(table, rows, size, name);
            Check.Finite(table, name);
            double* copy = store.Take((long)rows * size);
            for (int t = 0; t < rows; t++)
            {
                table.Row(t).CopyTo(new(copy + (long)t * size, size));
                if (form == CovarianceForm.Matrix
                    && !CovarianceView.IsSymmetric(new(table.Row(t), height, width), out _, out _))
                    CovarianceView.FromMatrix(new(table.Row(t), height, width)).Validate(height, $"{name}[{t}]");
            }

            return new(copy, height, width, width, form ?? default, size);
        }
    }

    /// <summary>Throws unless B and Q fit each other and the states.</summary>
    public static void CheckNoise(in Terms terms, int states, in TermSources over = default)
    {
        int size = over.ProcessNoise.IsAbsent ? terms.NoiseFactor.Rows : over.ProcessNoise.Rows;
        bool loaded = !(terms.NoiseLoading.IsAbsent && over.NoiseLoading.IsAbsent);
        int inputs = !loaded ? states : over.NoiseLoading.IsAbsent ? terms.NoiseLoading.Columns
            : over.NoiseLoading.Columns;
        if (size != inputs)
        {
            string reason = loaded ? "the columns of noiseLoading" : "the number of states";
            throw new ArgumentException($"processNoise is {size} by {size}; expected {inputs} by {inputs}, {reason}.");
        }
    }

    /// <summary>The exception for a covariance that could not be packed.</summary>
    public static RiccatiException Failure(Outcome outcome, TermSet culprit, string place = "") =>
        CovarianceView.Failure(
        outcome, place + (culprit == TermSet.ObservationNoise ? "observationNoise" : "processNoise"));

    private static TermSources Sources(
        in StateSpaceTerms source, double* transition, double* observation, double* loading, double* process,
        double* sensors,
        double* stateOffset, double* observationOffset) => new()
        {
            Transition = source.Transition.At(transition),
            Observation = source.Observation.At(observation),
            NoiseLoading = source.NoiseLoading.At(loading),
            ProcessNoise = source.ProcessNoise.At(process),
            ObservationNoise = source.ObservationNoise.At(sensors),
            StateOffset = new(stateOffset, source.StateOffset.Length, 1, 1),
            ObservationOffset = new(observationOffset, source.ObservationOffset.Length, 1, 1),
        };

    private static void Validate(MatrixView matrix, int rows, int columns, string name)
    {
        if (matrix.IsEmpty)
            return;
        Check.Shape(matrix, rows, columns, name);
        Check.Finite(matrix, name);
    }

    private static void Validate(ReadOnlySpan<double> vector, int length, string name)
    {
        Check.LengthOrEmpty(vector.Length, length, name);
        Check.Finite(vector, name);
    }
}
