using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Scores readings against a prediction and F½: the squared distance e' F⁻¹ e, and the log density.</summary>
internal unsafe struct Gate
{
    public readonly double* Prediction;

    // The second is for a reading with gaps.
    private readonly Block _factor, _partial;
    private readonly double* _inverses, _standardized, _periods;
    private double _logDensityAtCenter;
    private bool _wraps;

    public Gate(ref Arena arena, int mostOutputs)
    {
        _factor = Block.Take(ref arena, mostOutputs, mostOutputs);
        _partial = Block.Take(ref arena, mostOutputs, mostOutputs);
        Prediction = arena.Take(mostOutputs);
        _inverses = arena.Take(mostOutputs);
        _standardized = arena.Take(mostOutputs);
        _periods = arena.Take(mostOutputs);
    }

    /// <summary>The values in a reading; 0 while the gate is closed.</summary>
    public int Outputs { readonly get; private set; }

    /// <summary>F½.</summary>
    public readonly Block Factor => _factor.Window(0, 0, Outputs, Outputs);

    /// <summary>A difference of angles, the short way round. A period of 0 is for a value that is no angle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Wrap(double difference, double period) =>
        period == 0 || double.IsInfinity(difference) ? difference
        : difference - period * Math.Round(difference / period);

    public void Close() => (Outputs, _wraps) = (0, false);

    /// <summary>Gives an open gate the prediction of a sensor that is not linear, and its periods if any.</summary>
    public void Center(ReadOnlySpan<double> prediction, ReadOnlySpan<double> periods)
    {
        prediction.CopyTo(new(Prediction, Outputs));
        periods.CopyTo(new(_periods, Outputs));
        _wraps = !periods.IsEmpty;
    }

    /// <summary>Takes the lower triangle of F½, and the prediction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Open(in Block factor, in Block prediction)
    {
        var sums = new LikelihoodSums { Observations = Outputs = factor.Rows };
        for (int j = 0; j < Outputs; j++)
        {
            for (int i = 0; i < Outputs; i++)
                _factor[i, j] = i < j ? 0 : factor[i, j];
            (Prediction[j], _inverses[j]) = (prediction[j, 0], 1 / factor[j, j]);
            sums.AddVariance(factor[j, j] * factor[j, j]);
        }

        _logDensityAtCenter = sums.LogLikelihood;
    }

    /// <summary>Scores a whole reading. It is the solve of <see cref="Triangular"/> without its divisions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly (double Distance, double LogDensity) Score(ReadOnlySpan<double> values, bool areErrors)
    {
        double distance = 0;
        for (int i = 0; i < values.Length; i++)
        {
            double rest = areErrors ? values[i] : Error(i, values[i]);
            for (nint j = 0; j < i; j++)
                rest -= _factor[i, j] * _standardized[j];
            _standardized[i] = rest *= _inverses[i];
            distance += rest * rest;
        }

        return (distance, _logDensityAtCenter - 0.5 * distance);
    }

    /// <summary>Scores a reading by its values that are not NaN, whose rows of F½ are a factor of their F.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly (double Distance, double LogDensity) ScoreWithGaps(ReadOnlySpan<double> values, bool areErrors)
    {
        int seen = 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (double.IsNaN(values[i]))
                continue;
            Factor.Window(i, 0, 1, Outputs).CopyTo(_partial, seen);
            _standardized[seen++] = areErrors ? values[i] : Error(i, values[i]);
        }

        // A distance of zero would win every search for the nearest candidate.
        if (seen == 0)
            return (double.NaN, double.NaN);
        Block factor = _partial.Window(0, 0, seen, Outputs);
        Householder.Triangularize(factor);
        Triangular.Solve(factor, _standardized);
        var sums = new LikelihoodSums { Observations = seen };
        for (int j = 0; j < seen && double.IsFinite(sums.Squares); j++)
        {
            sums.Squares += _standardized[j] * _standardized[j];
            sums.AddVariance(factor[j, j] * factor[j, j]);
        }

        return (sums.Squares, sums.LogLikelihood);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly double Error(int output, double value) =>
        _wraps ? Wrap(value - Prediction[output], _periods[output]) : value - Prediction[output];
}
