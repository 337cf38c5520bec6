namespace Riccati.Forecasting;

/// <summary>The exact gradient of a periodic ARMA likelihood, by going back over the filter's steps.</summary>
/// <remarks>
/// The series less its mean, w, is the first of r states. With c the first column of P, f = c[0], ^ a shift up by one
/// place, and a and g the AR and the scaled MA coefficients that the coming values have on this one, a step is
/// <code>
/// seen:     x+ = x^ + a w + k e      P+ = P^^ + g g' - k k' f                      e = w - x[0], k = c^ / f
/// missing:  x+ = x^ + a x[0]         P+ = P^^ + g g' + a c^' + c^ a' + a a' f
/// </code>
/// The rest of P is only shifted, so the way back needs just c and x[0], and takes O(r²) a step. The gradient of a
/// general state-space model keeps all of P, and takes O(r³).
/// </remarks>
internal sealed class PeriodicGradient
{
    private readonly double[] _values;
    private readonly int _arOrder, _maOrder, _period, _states, _stride;

    // By season: a and g, and the gradients in them.
    private readonly double[] _ar, _loadings, _arScores, _loadingScores;

    // x and P on the way forward, and the gradients in them on the way back. Each has a last row of zeros.
    private readonly double[] _vector, _matrix;

    // For each step, c and then x[0]. The last period of steps is the one without data that makes the start.
    private readonly double[] _tape;
    private readonly double[] _gain, _border, _periodMap, _power, _transposed, _product;

    public PeriodicGradient(SeasonalData data, int arOrder, int maOrder)
    {
        (_values, _arOrder, _maOrder, _period) = (data.Values, arOrder, maOrder, data.Period);
        int r = _states = Math.Max(arOrder, maOrder + 1), stride = _stride = r + 1;
        static double[] Room(long length) => Buffers.Allocate<double>(length, "The gradient");
        (_ar, _loadings) = (Room(_period * r), Room(_period * r));
        (_arScores, _loadingScores) = (Room(_period * r), Room(_period * r));
        (_vector, _gain, _border, _matrix) = (Room(stride), Room(stride), Room(stride), Room(stride * stride));
        (_periodMap, _power, _transposed, _product) = (Room(r * r), Room(r * r), Room(r * r), Room(r * r));
        _tape = Room(TapeLength(data, arOrder, maOrder));
    }

    public static long TapeLength(SeasonalData data, int arOrder, int maOrder) =>
        ((long)data.Values.Length + data.Period) * (Math.Max(arOrder, maOrder + 1) + 1);

    private int Width => _arOrder + _maOrder + 2;

    /// <summary>Writes the gradient in each entry of a stationary model's table.</summary>
    /// <param name="table">A row for each season: AR, MA, the logarithm of the variance, and the mean.</param>
    /// <param name="variances">The variances themselves, which are zero for constant seasons.</param>
    /// <param name="scores">Gets the gradient, in the same layout.</param>
    public void Compute(double[] table, double[] variances, double[] scores)
    {
        SetCoefficients(table, variances);
        Array.Clear(scores);
        Array.Clear(_arScores);
        Array.Clear(_loadingScores);
        int count = _values.Length, width = Width, season = 0;

        // From zero a period without data gives the D of P = T P T' + D. From that P, it comes back to it.
        Clear();
        PassPeriod();
        SolveLyapunov(backwards: false);
        PassPeriod();
        for (int t = 0; t < count; t++, season = season + 1 == _period ? 0 : season + 1)
            Forward(t, season, _values[t] - table[(season + 1) * width - 1]);

        Clear();
        for (int t = count - 1; t >= 0; t--)
        {
            season = (season == 0 ? _period : season) - 1;
            int mean = (season + 1) * width - 1;
            scores[mean] -= Back(t, season, _values[t] - table[mean]);
        }

        SolveLyapunov(backwards: true);
        for (season = _period - 1; season >= 0; season--)
            Back(count + season, season, double.NaN);
        CollectScores(scores);
    }

    private void SetCoefficients(double[] table, double[] variances)
    {
        int r = _states;
        for (int season = 0; season < _period; season++)
        {
            double deviation = _loadings[season * r] = Math.Sqrt(variances[(season + 1) % _period]);
            for (int i = 0; i < r; i++)
            {
                int row = (season + 1 + i) % _period * Width;
                _ar[season * r + i] = i < _arOrder ? table[row + i] : 0;
                if (i > 0 && i <= _maOrder)
                    _loadings[season * r + i] = deviation * table[row + _arOrder + i - 1];
            }
        }

        // Row j of the map is column j of T, the product of a period's transitions.
        Array.Clear(_periodMap);
        for (int j = 0; j < r; j++)
        {
            Span<double> column = _periodMap.AsSpan(j * r, r);
            column[j] = 1;
            for (int season = 0; season < _period; season++)
            {
                double head = column[0];
                for (int i = 0; i < r; i++)
                    column[i] = _ar[season * r + i] * head + (i + 1 < r ? column[i + 1] : 0);

                // A long period would end in subnormal numbers, which are slow.
                if (Math.Abs(column[0]) < 1e-200)
                    column[0] = 0;
            }
        }
    }

    private void CollectScores(double[] scores)
    {
        int r = _states;
        for (int season = 0; season < _period; season++)
        {
            for (int i = 0; i < r; i++)
            {
                int row = (season + 1 + i) % _period * Width, at = season * r + i;
                if (i < _arOrder)
                    scores[row + i] = _arScores[at];
                if (i > 0 && i <= _maOrder)
                    scores[row + _arOrder + i - 1] = _loadingScores[at] * _loadings[season * r];
                scores[(season + 1) % _period * Width + Width - 2] += _loadingScores[at] * _loadings[at] / 2;
            }
        }
    }

    private void Clear()
    {
        Array.Clear(_vector);
        Array.Clear(_matrix);
    }

    private void PassPeriod()
    {
        for (int season = 0; season < _period; season++)
            Forward(_values.Length + season, season, double.NaN);
    }

    // A constant season's value has no variance, and tells nothing.
    private static bool IsSeen(double value, double variance) => !double.IsNaN(value) && variance > 0;

    private void Forward(int step, int season, double value)
    {
        (int r, int stride) = (_states, _stride);
        Span<double> x = _vector, p = _matrix, c = _border, record = _tape.AsSpan(step * stride, stride);
        ReadOnlySpan<double> a = _ar.AsSpan(season * r, r), g = _loadings.AsSpan(season * r, r);
        double f = p[0], head = record[r] = x[0];
        for (int i = 0; i < r; i++)
            (record[i], c[i]) = (p[i], p[i + 1]);

        bool seen = IsSeen(value, f);
        double reciprocal = 1 / f;
        for (int i = 0; i < r; i++)
        {
            // Row i of P+ is the shifted row, with a multiple of each of g, c^ and a.
            double ofCross = seen ? -c[i] * reciprocal : a[i], ofAr = seen ? 0 : c[i] + a[i] * f, ofLoading = g[i];
            x[i] = x[i + 1] + (seen ? a[i] * value - ofCross * (value - head) : a[i] * head);
            Span<double> row = p.Slice(i * stride, r), shifted = p.Slice((i + 1) * stride + 1, r);
            for (int j = 0; j < row.Length; j++)
                row[j] = shifted[j] + ofLoading * g[j] + ofCross * c[j] + ofAr * a[j];
        }
    }

    /// <summary>Takes u and M, the gradients in x and P, to before a step. Returns the gradient in its value.</summary>
    private double Back(int step, int season, double value)
    {
        (int r, int stride) = (_states, _stride);
        Span<double> u = _vector, m = _matrix, k = _gain.AsSpan(0, r), border = _border;
        Span<double> arScores = _arScores.AsSpan(season * r, r), loadingScores = _loadingScores.AsSpan(season * r, r);
        ReadOnlySpan<double> a = _ar.AsSpan(season * r, r), g = _loadings.AsSpan(season * r, r);
        ReadOnlySpan<double> record = _tape.AsSpan(step * stride, stride);
        double f = record[0], head = record[r], reciprocal = 1 / f, weighted = (value - head) * reciprocal;
        bool seen = IsSeen(value, f);

        // Across a gap, -a stands where the gain would.
        for (int i = 0; i < k.Length; i++)
            k[i] = !seen ? -a[i] : i + 1 < r ? record[i + 1] * reciprocal : 0;
        double alongGain = 0, alongAr = 0, spread = 0;
        for (int i = r - 1; i >= 0; i--)
        {
            Span<double> row = m.Slice(i * stride, r), shifted = m.Slice((i + 1) * stride + 1, r);
            double withGain = 0, withLoading = 0;
            for (int j = 0; j < row.Length; j++)
            {
                double entry = shifted[j] = row[j];
                withGain += entry * k[j];
                withLoading += entry * g[j];
            }

            double score = u[i + 1] = u[i];
            loadingScores[i] += 2 * withLoading;
            arScores[i] += seen
                ? score * value
                : score * head + 2 * (SmallMatrix.Dot(record[1..r], row) - f * withGain);
            border[i] = (seen ? score * weighted / 2 : 0) - withGain;
            (alongGain, alongAr, spread) = (alongGain + score * k[i], alongAr + score * a[i], spread + withGain * k[i]);
        }

        for (int i = 1; i < r; i++)
            m[i] = m[i * stride] = border[i - 1];
        m[0] = seen ? spread + (weighted * weighted - reciprocal) / 2 - alongGain * weighted : spread;
        u[0] = seen ? weighted - alongGain : alongAr;
        return seen ? alongAr - u[0] : 0;
    }

    /// <summary>Replaces D by the solution of X = T X T' + D, or of X = T' X T + D, by doubling.</summary>
    private void SolveLyapunov(bool backwards)
    {
        int r = _states;
        _periodMap.CopyTo(_power, 0);
        if (!backwards)
            Transpose(_periodMap, _power);
        for (int round = 0; round < 64 && SmallMatrix.Norm(_power) > 1e-12; round++)
        {
            Multiply(_power, _matrix, _stride, _product);
            for (int i = 0; i < r; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    _matrix[j * _stride + i] = _matrix[i * _stride + j] +=
                        SmallMatrix.Dot(_product.AsSpan(i * r, r), _power.AsSpan(j * r));
                }
            }

            Transpose(_power, _transposed);
            Multiply(_power, _transposed, r, _product);
            _product.CopyTo(_power, 0);
        }

        // result = left right'
        void Multiply(double[] left, double[] right, int stride, double[] result)
        {
            for (int entry = 0; entry < result.Length; entry++)
                result[entry] = SmallMatrix.Dot(left.AsSpan(entry / r * r, r), right.AsSpan(entry % r * stride));
        }

        void Transpose(double[] source, double[] target)
        {
            for (int entry = 0; entry < target.Length; entry++)
                target[entry] = source[entry % r * r + entry / r];
        }
    }
}
