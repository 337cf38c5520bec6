using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The doubling of <see cref="Lyapunov"/> in twice the precision.</summary>
/// <remarks>
/// Near a repeated unit root, doubling loses the small differences between large entries on which a likelihood
/// depends: a double root of 0.9999 leaves it three digits. This is scalar, and some hundred times slower. Matrices
/// are column-major, without padding.
/// </remarks>
internal readonly unsafe struct ExtendedLyapunov
{
    /// <summary>P and T after the steps so far, which start as 0 and I.</summary>
    public readonly DoubleDouble* Covariance, Power;

    private readonly DoubleDouble* _state, _first, _second;
    private readonly nint _n;

    /// <summary>The memory must be zeroed.</summary>
    public ExtendedLyapunov(ref Arena arena, int states)
    {
        _n = states;
        Covariance = arena.Take<DoubleDouble>(_n * _n);
        Power = arena.Take<DoubleDouble>(_n * _n);
        _first = arena.Take<DoubleDouble>(_n * _n);
        _second = arena.Take<DoubleDouble>(_n * _n);
        _state = arena.Take<DoubleDouble>(_n);
        for (nint i = 0; i < _n && !arena.IsMeasuring; i++)
            Power[i * _n + i] = 1;
    }

    /// <summary>Solves for the mean and the covariance; false if there is no fixed point.</summary>
    public bool TrySolve(Terms* seasons, int period, in Block state, in Block covariance)
    {
        for (Terms* terms = seasons; terms < seasons + period; terms++)
        {
            for (nint i = 0; i < _n * _n; i++)
                _second[i] = terms->Transition.Matrix[i % _n, i / _n];
            Multiply(_second, _state, 1, transposed: false, _first);
            for (nint i = 0; i < _n; i++)
                _state[i] = _first[i] + terms->StateOffset[i, 0];
            Multiply(_second, Power, _n, transposed: false, _first);
            Copy(_first, Power);
            Multiply(_second, Covariance, _n, transposed: false, _first);
            Multiply(_first, _second, _n, transposed: true, Covariance);
            for (nint i = 0; i < _n * _n; i++)
                Covariance[i] += terms->ProcessCovariance[i % _n, i / _n];
        }

        if (!TryDouble(covariance))
            return false;
        for (nint i = 0; i < _n; i++)
            state[i, 0] = _state[i].High;
        return true;
    }

    /// <summary>Goes from one period to all of them; false if T does not die away.</summary>
    public bool TryDouble(in Block covariance)
    {
        for (int round = 0; round < Lyapunov.MostRounds; round++)
        {
            Multiply(Power, _state, 1, transposed: false, _first);
            for (nint i = 0; i < _n; i++)
                _state[i] += _first[i];
            Multiply(Power, Covariance, _n, transposed: false, _first);
            Multiply(_first, Power, _n, transposed: true, _second);
            Multiply(Power, Power, _n, transposed: false, _first);
            Copy(_first, Power);
            bool settled = true;
            for (nint i = 0; i < _n * _n; i++)
            {
                Covariance[i] += _second[i];
                covariance[i % _n, i / _n] = Covariance[i].High;

                // A unit root that no noise reaches shows only in T. Squaring soon takes a stable T below any scale.
                settled &= Math.Abs(Power[i].High) <= 1e-200;
            }

            covariance.Mirror();
            if (settled || !covariance.IsFinite())
                return covariance.IsFinite();
        }

        return false;
    }

    private void Copy(DoubleDouble* source, DoubleDouble* destination) =>
        new Span<DoubleDouble>(source, (int)(_n * _n)).CopyTo(new(destination, (int)(_n * _n)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Multiply(DoubleDouble* left, DoubleDouble* right, nint columns, bool transposed, DoubleDouble* product)
    {
        nint n = _n;
        new Span<DoubleDouble>(product, (int)(n * columns)).Clear();
        for (nint j = 0; j < columns; j++)
        {
            for (nint k = 0; k < n; k++)
            {
                DoubleDouble weight = transposed ? right[k * n + j] : right[j * n + k];
                for (nint i = 0; i < n && weight.High != 0; i++)
                    product[j * n + i] += left[k * n + i] * weight;
            }
        }
    }
}
