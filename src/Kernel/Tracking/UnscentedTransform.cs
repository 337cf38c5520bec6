using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Turns a function's values at the sigma points into the terms of a linear step.</summary>
/// <remarks>
/// The points are x and x ± g S[j], with g = α n½ (Wan and van der Merwe, 2000, at β = 2 and κ = 0). With u and v the
/// values at a pair of them less that at x, the weighted sums of the unscented filter come to
/// <code>
/// D[j] = (u - v) / 2g      E[j] = (u + v) / 2g      m = sum E[j] / g
/// mean = f(x) + m      covariance = D D' + E E' + (2 - α²) m m'      with the state: S D'
/// </code>
/// Those are the moments of a linear map D S⁻¹ with the further noise E E' + (2 - α²) m m'. Nothing is subtracted, so
/// unlike the textbook's sums with their negative weight they cannot go indefinite. The memory must be zeroed.
/// </remarks>
internal unsafe struct UnscentedTransform
{
    /// <summary>The function's mean, and the map by rows.</summary>
    public readonly double* Mean, Map;

    /// <summary>The caller's noise together with the function's.</summary>
    public NoiseCache Noise;

    private readonly Block _factor, _values, _slopes, _noise;
    private readonly double* _center, _point;
    private double _spread;

    public UnscentedTransform(ref Arena arena, int states, int size)
    {
        (_factor, _values) = (Block.Take(ref arena, states, states), Block.Take(ref arena, size, 2 * states + 1));
        (_slopes, _noise) = (Block.Take(ref arena, size, states), Block.Take(ref arena, size, size + states + 1));
        _center = arena.Take(states);
        _point = arena.Take(states);
        Mean = arena.Take(size);
        Map = arena.Take((long)size * states);
        Noise = new(arena.Take(NoiseCache.LengthOf(size)));
    }

    public readonly int Points => _values.Columns;

    private readonly double Reach => _spread * Math.Sqrt(_factor.Rows);

    public void Begin(in TrackBelief belief, double spread)
    {
        _spread = spread;
        belief.Mean.Span().CopyTo(new(_center, belief.States));
        belief.WriteFactor(_factor);
        if (belief.IsFactor)
            Householder.Triangularize(_factor);
        Householder.RevealRank(_factor, Tolerances.RoundingShare(belief.States));
    }

    /// <summary>A sigma point, which lasts until the next is asked for. The first is x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly ReadOnlySpan<double> Point(int index)
    {
        double reach = index == 0 ? 0 : index % 2 == 1 ? Reach : -Reach;
        double* column = _factor.Column(Math.Max(index - 1, 0) / 2);
        for (int i = 0; i < _factor.Rows; i++)
            _point[i] = _center[i] + reach * column[i];
        return new(_point, _factor.Rows);
    }

    /// <summary>Room for the function's value at a point.</summary>
    public readonly Span<double> Value(int index) => _values.Span(index);

    /// <summary>Fills in the values of a motion. The derivatives that come with them are not used.</summary>
    public readonly void Follow(in Motion motion, double timeStep)
    {
        for (int k = 0; k < Points; k++)
        {
            Point(k);
            motion.WriteTransition(
                Lanes64.Broadcast(timeStep), (Lanes64*)_point, (Lanes64*)_values.Column(k), (Lanes64*)Map);
        }
    }

    /// <summary>Finds the linear terms, given the root of the caller's noise. False if they overflow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryFinish(in Block root, ReadOnlySpan<double> periods)
    {
        (int n, int size, double inverse) = (_factor.Rows, _values.Rows, 1 / Reach);
        root.CopyTo(_noise);
        for (int i = 0; i < size; i++)
        {
            double center = _values[i, 0], period = periods.IsEmpty ? 0 : periods[i], shift = 0;
            for (int j = 0; j < n; j++)
            {
                double above = Gate.Wrap(_values[i, 2 * j + 1] - center, period);
                double below = Gate.Wrap(_values[i, 2 * j + 2] - center, period);

                // What a linear function leaves here is the rounding error of its values, and no noise.
                double floor = 8 * Rounding.Epsilon * (Math.Abs(center) + Math.Abs(above));
                double bend = Math.Abs(above + below) <= floor ? 0 : 0.5 * (above + below) * inverse;
                (_slopes[i, j], _noise[i, size + j]) = (0.5 * (above - below) * inverse, bend);
                shift += bend * inverse;
            }

            (Mean[i], _noise[i, size + n]) = (center + shift, Math.Sqrt(2 - _spread * _spread) * shift);
        }

        // A state without a pivot has no column, and so no slope.
        for (int j = 0; j < n; j++)
            _factor[j, j] = _factor[j, j] == 0 ? 1 : _factor[j, j];
        Triangular.Divide(_slopes, _factor);
        _slopes.WriteRows(new(Map, size * n));
        Noise.TakeFactor(_noise);
        return _slopes.IsFinite() && Noise.Root.IsFinite() && new Block(Mean, size, 1, size).IsFinite();
    }

    public readonly TrackMove AsMove() => new() { Transition = Map, Stride = _factor.Rows, Prediction = Mean };

    /// <summary>A reading by its innovation, which takes the place of the mean.</summary>
    public readonly TrackReading AsReading(ReadOnlySpan<double> values, ReadOnlySpan<double> periods)
    {
        for (int i = 0; i < values.Length; i++)
            Mean[i] = Gate.Wrap(values[i] - Mean[i], periods.IsEmpty ? 0 : periods[i]);
        return new()
        {
            Values = Mean,
            Observation = Map,
            Stride = _factor.Rows,
            Outputs = values.Length,
            AreErrors = true,
            IsKept = true,
        };
    }
}
