namespace Riccati.Forecasting;

/// <summary>The value, gradient and information (minus the Hessian) of an objective at a point.</summary>
/// <remarks>
/// The values are differenced, in batches: the centre, a step each way along every axis, and a step along each of the
/// k(k-1)/2 pairs of axes. The axes are the parameters', unless they have been skewed to suit a narrow valley.
/// </remarks>
internal sealed class QuadraticModel
{
    // Bounds the memory of a model with hundreds of parameters.
    private const int LargestBatch = 64;

    private readonly Objective _objective;
    private readonly int[]? _axes;
    private readonly int _size, _stepsPerPair;

    // Row i of the first is skewed axis i. They are the rows of the inverse of the second, a lower triangle.
    private double[]? _skewed, _factor;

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

    private bool IsSkewed => _skewed is not null;

    /// <summary>Writes the centre for index 0, and for 2i + 1 and 2i + 2 a step up and down axis i.</summary>
    public void PlaceOnAxis(int index, Span<double> point)
    {
        Point.CopyTo(point);
        if (index == 0)
            return;
        Step(point, (index - 1) / 2, index % 2 == 1 ? 1 : -1);
        Bend(point);
    }

    /// <summary>Turns <see cref="Point"/> plus a step into the point that this model means by that step.</summary>
    public void Bend(Span<double> point)
    {
        if (IsSkewed)
            _objective.FollowValley(Point, point);
    }

    /// <summary>Makes the axes conjugate under an expected information, and sets <see cref="Spacing"/>.</summary>
    /// <remarks>
    /// Along the parameters' own axes, the slight curvature of a narrow valley's floor is the difference of those of
    /// its walls, and is lost in their truncation error.
    /// </remarks>
    /// <param name="expected">The information at a point nearby, which must be finite.</param>
    /// <param name="least">A curvature to add in every direction, which keeps the steps short where it is flat.</param>
    /// <param name="step">The spacing that suits a curvature of 1.</param>
    public void Skew(ReadOnlySpan<double> expected, double least, double step)
    {
        _factor ??= Buffers.Allocate<double>(expected.Length, "The Hessian");
        while (!SmallMatrix.TryFactor(expected, _size, least, least / 2, _factor) && double.IsFinite(least))
            least *= 4;
        _skewed ??= Buffers.Allocate<double>(expected.Length, "The Hessian");
        for (int i = 0; i < _size; i++)
        {
            Span<double> axis = _skewed.AsSpan(i * _size, _size);
            axis.Clear();
            (axis[i], Spacing[i]) = (1, step);
            SmallMatrix.SolveUpper(_factor, axis);
        }
    }

    /// <summary>Minus the second difference over one step along each of two axes.</summary>
    public double InformationInSteps(int i, int j)
    {
        double sum = IsSkewed ? 0 : Information[i * _size + j];
        for (int a = 0; a <= i && IsSkewed; a++)
            sum += _skewed![i * _size + a] * SmallMatrix.Dot(Information.AsSpan(a * _size, _size), SkewedAxis(j));
        return sum * Spacing[i] * Spacing[j];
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
                if (index < onAxes)
                {
                    PlaceOnAxis(index, point);
                    continue;
                }

                Point.CopyTo(point);
                Step(point, row, 1 - 2 * side);
                Step(point, column, 1 - 2 * side);
                Bend(point);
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

        if (IsSkewed)
            Unskew();
    }

    // With L the factor, the gradient in the parameters is L g, and the information L H L'.
    private void Unskew()
    {
        Multiply(Gradient, 1);
        for (int i = 0; i < _size; i++)
            Multiply(Information.AsSpan(i * _size), 1);
        for (int i = 0; i < _size; i++)
            Multiply(Information.AsSpan(i), _size);

        void Multiply(Span<double> vector, int stride)
        {
            for (int i = _size - 1; i >= 0; i--)
            {
                double sum = 0;
                for (int j = 0; j <= i; j++)
                    sum += _factor![i * _size + j] * vector[j * stride];
                vector[i * stride] = sum;
            }
        }
    }

    private void Step(Span<double> point, int axis, double sign)
    {
        if (!IsSkewed)
            point[Parameter(axis)] += sign * Spacing[axis];
        for (int i = 0; i <= axis && IsSkewed; i++)
            point[Parameter(i)] += sign * Spacing[axis] * SkewedAxis(axis)[i];
    }

    private ReadOnlySpan<double> SkewedAxis(int i) => _skewed.AsSpan(i * _size, _size);

    private int Parameter(int axis) => _axes is null ? axis : _axes[axis];
}
