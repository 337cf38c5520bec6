namespace Riccati.Kernel;

/// <summary>Solves x = T x + d and P = T P T' + D by doubling.</summary>
/// <remarks>
/// <code>
/// x += T x      P += T P T'      T = T T
/// </code>
/// Each round doubles the periods covered, at 2.5n³ multiply-adds (Smith, 1968).
/// </remarks>
internal unsafe struct Lyapunov(ref Arena arena, int states)
{
    public const int MostRounds = 50;

    // In a model that remembers this many rounds' steps, terms this many times their sum leave fewer than nine digits.
    private const int LongMemory = 6;
    private const double Cancellation = 2e3;

    // A large model that has failed is not worth minutes of a second try.
    private const int LargestRetried = 64;

    /// <summary>T, which the doubling uses up.</summary>
    public Block Power = Block.Take(ref arena, states, states);

    private readonly Block _moved = Block.Take(ref arena, states);
    private Block _work = Block.Take(ref arena, states, states);
    private bool _hasCancelled;
    private int _rounds;

    /// <summary>Whether the answer, or the lack of one, should be sought by <see cref="ExtendedLyapunov"/>.</summary>
    public readonly bool NeedsMoreDigits(bool solved) => _hasCancelled && (solved || Power.Rows <= LargestRetried);

    /// <summary>Runs one period from x = 0 and P = 0 for d, D and T, and then doubles.</summary>
    public bool TrySolve(Terms* seasons, int period, in Block state, in Block covariance)
    {
        seasons->StateOffset.CopyTo(state);
        seasons->ProcessCovariance.CopyTo(covariance);
        for (Terms* terms = seasons + 1; terms < seasons + period; terms++)
            Predict(terms, state, covariance);
        SetPower(seasons, period, 0);
        return TryDouble(state, covariance);
    }

    /// <summary>Solves again for a lower triangular factor of P, with S = [S  T S] in place of the sum.</summary>
    public void Factor(Terms* seasons, int period, in Block factor, Store work)
    {
        int n = factor.Rows;
        Block wide = Block.Take(work, n, 2 * n), left = wide.Slice(0, n), right = wide.Slice(n, n);
        for (int step = 0; step <= period + _rounds; step++)
        {
            if (step == period)
                SetPower(seasons, period, 0);
            Dense.Multiply(left, step < period ? seasons[step].Transition.Matrix : Power, factor);
            (step < period ? seasons[step].ProcessFactor : factor).CopyTo(right);
            Householder.Triangularize(wide);
            left.CopyTo(factor);
            if (step < period)
                continue;
            Dense.Multiply(_work, Power, Power);
            (Power, _work) = (_work, Power);
        }
    }

    /// <summary>One step without data, in place.</summary>
    public readonly void Predict(Terms* terms, in Block state, in Block covariance)
    {
        Block transition = terms->Transition.Matrix;
        Dense.Multiply(_moved, transition, state, Product.Plain, terms->StateOffset);
        _moved.CopyTo(state);
        Dense.Multiply(_work, transition, covariance);
        Dense.Multiply(covariance, _work, transition, Product.Transposed | Product.Symmetric, terms->ProcessCovariance);
    }

    /// <summary>Makes T the product of one period's transitions, from a season on.</summary>
    public void SetPower(Terms* seasons, int period, int first)
    {
        seasons[first].Transition.Matrix.CopyTo(Power);
        for (int step = 1; step < period; step++)
        {
            Dense.Multiply(_work, seasons[(first + step) % period].Transition.Matrix, Power);
            (Power, _work) = (_work, Power);
        }
    }

    /// <summary>Turns d and D into x and P; false if T does not die away. D may be indefinite.</summary>
    public bool TryDouble(in Block state, in Block covariance)
    {
        _hasCancelled = false;
        for (int round = 0; round <= MostRounds && Power.IsFinite(); round++)
        {
            Dense.Multiply(_moved, Power, state, Product.Plain, state);
            _moved.CopyTo(state);
            _rounds = round;
            if (IsNegligible(covariance, _moved.Data))
                return true;
            Dense.Multiply(_work, Power, covariance);
            Dense.Multiply(covariance, _work, Power, Product.Transposed | Product.Symmetric, covariance);
            _hasCancelled |= round >= LongMemory && HasCancelled(covariance, _moved.Data);
            Dense.Multiply(_work, Power, Power);
            (Power, _work) = (_work, Power);
        }

        return false;
    }

    // Compares each new variance with the terms of T P T' that made it, given the deviations of the old P.
    private readonly bool HasCancelled(in Block covariance, double* deviations)
    {
        for (int i = 0; i < Power.Rows; i++)
        {
            double terms = 0;
            for (int j = 0; j < Power.Rows; j++)
                terms += Power[i, j] * deviations[j] * (Power[i, j] * deviations[j]);
            if (terms > Cancellation * covariance[i, i])
                return true;
        }

        return false;
    }

    // In standard deviations, so that units decide nothing. What is left out is of the order of T squared.
    private readonly bool IsNegligible(in Block covariance, double* deviations)
    {
        for (int i = 0; i < Power.Rows; i++)
            deviations[i] = Math.Sqrt(Math.Abs(covariance[i, i]));
        for (int j = 0; j < Power.Rows; j++)
        {
            for (int i = 0; i < Power.Rows; i++)
            {
                // A state without noise has no scale, but squaring soon takes a stable T below any.
                double bound = deviations[i] > 0 && deviations[j] > 0 ? 1e-10 * deviations[i] / deviations[j] : 1e-200;
                if (!(Math.Abs(Power[i, j]) <= bound))
                    return false;
            }
        }

        return true;
    }
}
