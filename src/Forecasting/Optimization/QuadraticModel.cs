namespace Riccati.Forecasting;

/// <summary>The value, gradient and information (minus the Hessian) of an objective at a point.</summary>
/// <remarks>
/// The values are differenced, in batches: the centre, a step each way along every axis, and a step along each of the
/// k(k-1)/2 pairs of axes.
/// </remarks>
internal sealed class QuadraticModel
{
    // Bounds the memory of a model with hundreds of parameters.
    private const int LargestBatch = 64;

    private readonly Objective _objective;
    private readonly int[]? _axes;
    private readonly int _size, _stepsPerPair;

    /// <param name="objective">The function.</param>
    /// <param name="axes">The parameters to differentiate by; null for all.</param>
    /// <param name="central">Whether pairs of axes are stepped both ways too, for an error of second order.</param>
    public QuadraticModel(Objective objective, int[]? axes = null, bool central = false)
    {
        (_objective, _axes, _size, _stepsPerPair) = (objective, axes, axes?.Length ?? objective.Size, central ? 2 : 1);
        (Point, Gradient, Spacing) = (new double[objective.Size], new double[_size], new double[_size]);
        Information = Buffers.Allocate<double>((long)_size * _size, "The Hessian");
    }

    public double[] Point { get; }

    /// <summary>The step of the differences along each axis.</summary>
    public double[] Spacing { get; }

    /// <summary>NaN where the point is rejected.</summary>
    public double Value { get; private set; }

    public double[] Gradient { get; }

    public double[] Information { get; }

    /// <summary>Whether no point of the differences was rejected.</summary>
    public bool HasDerivatives { get; private set; }

    /// <summary>Writes the centre for index 0, and for 2i + 1 and 2i + 2 a step up and down axis i.</summary>
    public void PlaceOnAxis(int index, Span<double> point)
    {
        Point.CopyTo(point);
        if (index > 0)
            point[Parameter((index - 1) / 2)] += (index % 2 == 1 ? 1 : -1) * Spacing[(index - 1) / 2];
    }

    /// <summary>The rise that the model expects from a step.</summary>
    public double Gain(ReadOnlySpan<double> step)
    {
        double gain = 0;
        for (int i = 0; i < _size; i++)
            gain += step[i] * (Gradient[i] - SmallMatrix.Dot(step, Information.AsSpan(i * _size)) / 2);
        return gain;
    }

    /// <summary>Measures at <see cref="Point"/>, with the steps in <see cref="Spacing"/>.</summary>
    public void Measure()
    {
        int width = Point.Length, onAxes = 1 + 2 * _size, count = onAxes + _size * (_size - 1) / 2 * _stepsPerPair;
        int batch = Math.Min(count, LargestBatch), room = count + batch * width;
        Span<double> work = room <= 1024 ? stackalloc double[room] : Buffers.Allocate<double>(room, "The Hessian");
        Span<double> values = work[..count], points = work[count..];
        for (int done = 0, row = 1, column = 0, side = 0; done < count; done += batch)
        {
            batch = Math.Min(batch, count - done);
            for (int index = done; index < done + batch; index++)
            {
                Span<double> point = points.Slice((index - done) * width, width);
                PlaceOnAxis(index < onAxes ? index : 1 + 2 * row + side, point);
                if (index < onAxes)
                    continue;
                point[Parameter(column)] += side == 0 ? Spacing[column] : -Spacing[column];
                if (++side == _stepsPerPair)
                    (row, column, side) = column + 1 < row ? (row, column + 1, 0) : (row + 1, 0, 0);
            }

            _objective.Evaluate(points, values.Slice(done, batch));
        }

        (Value, HasDerivatives) = (values[0], SmallMatrix.IsFinite(values));
        for (int i = 0, pair = onAxes; i < _size; i++)
        {
            double up = values[1 + 2 * i] - Value, down = values[2 + 2 * i] - Value;
            Gradient[i] = (up - down) / (2 * Spacing[i]);
            Information[i * _size + i] = -(up + down) / (Spacing[i] * Spacing[i]);
            for (int j = 0; j < i; j++)
            {
                double mixed = values[pair++] - values[1 + 2 * j] - up;
                if (_stepsPerPair == 2)
                    mixed = (mixed + (values[pair++] - values[2 + 2 * j] - down)) / 2;
                Information[i * _size + j] = Information[j * _size + i] = -mixed / (Spacing[i] * Spacing[j]);
            }
        }
    }

    private int Parameter(int axis) => _axes is null ? axis : _axes[axis];
}
