using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The arithmetic of interacting multiple models (Blom and Bar-Shalom, 1988).</summary>
/// <remarks>
/// A mixture of beliefs with weights w has the mean m = sum w x, and the factor [w½ S, w½ (x - m), ...] with those
/// columns for each of them. Only the first states are shared. A mode with further ones keeps its own mean and
/// covariance for those, and their correlation with the others in proportion to its own weight.
/// </remarks>
internal readonly unsafe struct ModeMixture
{
    /// <summary>The modes as they were before the step, and their probabilities.</summary>
    public readonly TrackBelief* Sources;

    public readonly double* Probabilities;

    private readonly Block _factors, _wide, _mean;
    private readonly double* _weights;
    private readonly int _modes, _shared;

    public ModeMixture(ref Arena arena, ReadOnlySpan<int> sizes, int shared)
    {
        (_modes, _shared) = (sizes.Length, shared);
        Sources = arena.Take<TrackBelief>(_modes);
        Probabilities = arena.Take(_modes);
        _weights = arena.Take(_modes);
        int most = 0;
        for (int i = 0; i < _modes; i++)
        {
            var belief = new TrackBelief(arena.Take(TrackBelief.LengthOf(sizes[i])), sizes[i]);
            if (!arena.IsMeasuring)
                Sources[i] = belief;
            most = Math.Max(most, sizes[i]);
        }

        _factors = Block.Take(ref arena, most, _modes * most);
        (_wide, _mean) = (Block.Take(ref arena, most, _modes * (most + 1) + most), Block.Take(ref arena, most));
    }

    /// <summary>Writes probabilities that add up to 1, and returns what the given ones add up to.</summary>
    public static double Normalize(ReadOnlySpan<double> given, Span<double> probabilities)
    {
        double total = 0;
        foreach (double weight in given)
            total += weight;
        for (int i = 0; i < given.Length; i++)
            probabilities[i] = given[i] / total;
        return total;
    }

    /// <summary>Factors the sources, once they have been filled.</summary>
    public void Begin()
    {
        for (int i = 0; i < _modes; i++)
            Sources[i].WriteFactor(Factor(i));
    }

    /// <summary>Gives a mode its mixed start, and returns its probability after the switch; NaN on overflow.</summary>
    public double Mix(int mode, ReadOnlySpan<double> switching, ref TrackBelief target)
    {
        (double total, bool isAlone) = (0, true);
        for (int i = 0; i < _modes; i++)
        {
            total += _weights[i] = switching[i * _modes + mode] * Probabilities[i];
            isAlone &= i == mode || _weights[i] == 0;
        }

        if (isAlone)
            return total;
        for (int i = 0; i < _modes; i++)
            _weights[i] /= total;

        Block factor = Spread(_weights, mode);
        for (int i = 0; i < factor.Rows; i++)
        {
            if (!double.IsFinite(factor.SquaresOfRow(i) + _mean[i, 0]))
                return double.NaN;
        }

        Householder.Triangularize(factor);
        factor.Slice(0, factor.Rows).CopyTo(target.Uncertainty);
        _mean.Window(0, 0, factor.Rows, 1).CopyTo(target.Mean);
        target.Forget();
        target.TryToSquare();
        return total;
    }

    /// <summary>Writes the combined mean of the shared states.</summary>
    public void WriteMean(Span<double> mean)
    {
        FindMean(Probabilities);
        _mean.Span()[.._shared].CopyTo(mean);
    }

    public void WriteCovariance(in Block covariance) => TrackBelief.Square(covariance, Spread(Probabilities, -1));

    /// <summary>
    /// Applies Bayes' rule, and returns the reading's log density under the mixture. Nothing changes unless that is
    /// finite.
    /// </summary>
    public double Weigh(ReadOnlySpan<double> logDensities)
    {
        // Far from every mode the densities themselves would all underflow.
        double most = double.NegativeInfinity;
        for (int i = 0; i < _modes; i++)
            most = Math.Max(most, _weights[i] = Math.Log(Probabilities[i]) + logDensities[i]);
        for (int i = 0; i < _modes; i++)
            _weights[i] = Math.Exp(_weights[i] - most);
        return double.IsFinite(most)
            ? most + Math.Log(Normalize(new(_weights, _modes), new(Probabilities, _modes)))
            : most;
    }

    private Block Factor(int mode) =>
        _factors.Window(0, mode * _factors.Rows, Sources[mode].States, Sources[mode].States);

    // Differences from the heaviest mode keep the mean exact where all agree, however far from the origin.
    private void FindMean(double* weights)
    {
        int heaviest = 0;
        for (int i = 1; i < _modes; i++)
            heaviest = weights[i] > weights[heaviest] ? i : heaviest;
        for (int k = 0; k < _shared; k++)
        {
            double origin = Sources[heaviest].State[k], shift = 0;
            for (int i = 0; i < _modes; i++)
                shift += weights[i] * (Sources[i].State[k] - origin);
            _mean[k, 0] = origin + shift;
        }
    }

    /// <summary>Finds the mean and the factor, with the further states of one mode, or of none if that is -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Block Spread(double* weights, int mode)
    {
        int rows = mode < 0 ? _shared : Sources[mode].States, column = 0;
        FindMean(weights);
        _wide.Clear();
        double others = 0;
        for (int i = 0; i < _modes; i++, column++)
        {
            double root = Math.Sqrt(weights[i]);
            others += i == mode ? 0 : weights[i];
            for (int j = 0; j < Sources[i].States; j++)
                Block.AddScaled(_wide.Column(column++), Factor(i).Column(j), root, i == mode ? rows : _shared);
            for (int k = 0; k < _shared; k++)
                _wide[k, column] = root * (Sources[i].State[k] - _mean[k, 0]);
        }

        for (int j = 0; j < rows && rows > _shared; j++)
        {
            Block.AddScaled(
                _wide.Column(column++) + _shared, Factor(mode).Column(j) + _shared, Math.Sqrt(others), rows - _shared);
            _mean[j, 0] = j < _shared ? _mean[j, 0] : Sources[mode].State[j];
        }

        return _wide.Window(0, 0, rows, column);
    }
}
