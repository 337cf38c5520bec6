namespace Riccati.Forecasting;

/// <summary>Minus the Hessian as BFGS has learnt it.</summary>
/// <remarks>
/// It is in units of the surface's scales, which lets it follow a variance across orders of magnitude. So it starts as
/// the identity.
/// </remarks>
internal abstract class Curvature
{
    /// <summary>The most parameters for which a whole matrix is kept.</summary>
    public const int LargestDense = 32;

    public static Curvature For(int size) =>
        size <= LargestDense ? new DenseCurvature(size) : new LimitedCurvature(size);

    /// <summary>Replaces the gradient in some parameters, one entry for each, by their Newton step.</summary>
    public abstract void Solve(ReadOnlySpan<int> free, Span<double> step);

    /// <summary>Learns from a step, and the fall in the gradient over it.</summary>
    public abstract void Update(ReadOnlySpan<double> step, ReadOnlySpan<double> change);

    /// <summary>Starts again from a measured Hessian, or else from the identity.</summary>
    public abstract void Reset(InformationFactor? measured = null);

    /// <summary>Whether the surface bent down along a step, as an update needs.</summary>
    protected static bool IsConcave(ReadOnlySpan<double> step, ReadOnlySpan<double> change) =>
        SmallMatrix.Dot(step, change) > 1e-8 * SmallMatrix.Norm(step) * SmallMatrix.Norm(change);
}

/// <summary>The whole matrix, factored for each step at k³/6.</summary>
internal sealed class DenseCurvature : Curvature
{
    private readonly int _size;
    private readonly double[] _matrix, _factor, _expected;

    public DenseCurvature(int size)
    {
        (_size, _expected) = (size, new double[size]);
        (_matrix, _factor) = (new double[size * size], new double[size * size]);
        Reset();
    }

    public override void Solve(ReadOnlySpan<int> free, Span<double> step)
    {
        for (int a = 0; a < free.Length; a++)
        {
            for (int b = 0; b <= a; b++)
                _factor[a * free.Length + b] = Row(free[a])[free[b]];
        }

        // Rounding can cost the updates their definiteness. Under the identity the step is the gradient as it stands.
        if (SmallMatrix.TryFactor(_factor, free.Length, 0, 0, _factor))
            SmallMatrix.Solve(_factor, step);
        else
            Reset();
    }

    public override void Update(ReadOnlySpan<double> step, ReadOnlySpan<double> change)
    {
        if (!IsConcave(step, change))
            return;
        for (int i = 0; i < _size; i++)
            _expected[i] = SmallMatrix.Dot(step, Row(i));
        double found = SmallMatrix.Dot(step, change), expected = SmallMatrix.Dot(step, _expected);

        // The true diagonal is 1 in size. Far from that, the step crossed a region that no quadratic describes.
        bool plausible = true;
        for (int i = 0; i < _size; i++)
        {
            SmallMatrix.AddScaled(Row(i), change[i] / found, change);
            SmallMatrix.AddScaled(Row(i), -_expected[i] / expected, _expected);
            plausible &= Row(i)[i] is > 1e-2 and < 1e2;
        }

        if (!plausible)
            Reset();
    }

    public override void Reset(InformationFactor? measured = null)
    {
        Array.Clear(_matrix);
        for (int i = 0; i < _size; i++)
            Row(i)[i] = 1;
        int[] free = measured?.Parameters ?? [];
        for (int a = 0; a < free.Length; a++)
        {
            for (int b = 0; b <= a; b++)
                Row(free[a])[free[b]] = Row(free[b])[free[a]] = measured!.Entry(a, b);
        }
    }

    private Span<double> Row(int i) => _matrix.AsSpan(i * _size, _size);
}

/// <summary>The latest steps alone, applied by Nocedal's (1980) two loops at a cost linear in k.</summary>
internal sealed class LimitedCurvature(int size) : Curvature
{
    private const int Memory = 40;

    private readonly double[] _steps = new double[Memory * size], _changes = new double[Memory * size];
    private readonly double[] _found = new double[Memory], _shares = new double[Memory], _vector = new double[size];
    private InformationFactor? _measured;
    private int _updates;

    public override void Solve(ReadOnlySpan<int> free, Span<double> step)
    {
        Array.Clear(_vector);
        for (int a = 0; a < free.Length; a++)
            _vector[free[a]] = step[a];
        int oldest = Math.Max(0, _updates - Memory);
        for (int update = _updates - 1; update >= oldest; update--)
        {
            int slot = update % Memory;
            _shares[slot] = SmallMatrix.Dot(_vector, Step(slot)) / _found[slot];
            SmallMatrix.AddScaled(_vector, -_shares[slot], Change(slot));
        }

        _measured?.Solve(_vector);
        for (int update = oldest; update < _updates; update++)
        {
            int slot = update % Memory;
            SmallMatrix.AddScaled(
                _vector, _shares[slot] - SmallMatrix.Dot(_vector, Change(slot)) / _found[slot], Step(slot));
        }

        for (int a = 0; a < free.Length; a++)
            step[a] = _vector[free[a]];
    }

    public override void Update(ReadOnlySpan<double> step, ReadOnlySpan<double> change)
    {
        if (!IsConcave(step, change))
            return;
        int slot = _updates++ % Memory;
        step.CopyTo(Step(slot));
        change.CopyTo(Change(slot));
        _found[slot] = SmallMatrix.Dot(step, change);
    }

    public override void Reset(InformationFactor? measured = null) => (_measured, _updates) = (measured, 0);

    private Span<double> Step(int slot) => _steps.AsSpan(slot * size, size);

    private Span<double> Change(int slot) => _changes.AsSpan(slot * size, size);
}
