using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The latest Q or R, checked and factored, so that one which has not changed costs a comparison.</summary>
/// <remarks>
/// It holds a root and the covariance, without padding. Whichever the caller gave is kept to the bit, and is what the
/// next noise is compared with.
/// </remarks>
internal unsafe struct NoiseCache(double* memory)
{
    private short _size, _columns;
    private byte _form;
    private bool _isKnown;

    public bool IsDiagonal { readonly get; private set; }

    /// <summary>Whether the root is triangular and clearly regular, so that the outputs can be decorrelated.</summary>
    public bool IsRegular { readonly get; private set; }

    /// <summary>A square factor, which is lower triangular unless it was given otherwise.</summary>
    public readonly Block Root => new(memory, _size, _size, _size);

    public readonly Block Covariance
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(memory + _size * _size, _size, _size, _size);
    }

    public static long LengthOf(int size) => 2L * size * size;

    /// <summary>Whether it holds this noise, which lies by rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Holds(double* given, int size, int columns, nint stride, CovarianceForm form)
    {
        if (!_isKnown || size != _size || columns != _columns || (byte)form != _form)
            return false;
        return form == CovarianceForm.Matrix && stride == size
            ? AreSame(given, Covariance.Data, size * size)
            : HasEntries(given, stride);
    }

    // Compiled apart, since a caller with no room left to inline the comparison would call an unoptimized one.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static bool AreSame(double* given, double* held, int count) =>
        new ReadOnlySpan<long>(given, count).SequenceEqual(new(held, count));

    /// <summary>Takes a noise that is finite, and symmetric if it is a matrix. False if it is indefinite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryTake(double* given, int size, int columns, nint stride, CovarianceForm form)
    {
        (_size, _columns, _form, _isKnown) = ((short)size, (short)Math.Min(columns, size), (byte)form, false);
        Block root = Root, covariance = Covariance;
        if (form == CovarianceForm.Matrix)
        {
            new Block(given, size, size, (int)stride).CopyTo(covariance);
            if (Cholesky.Factor(covariance, root) == Cholesky.Indefinite)
                return false;
        }
        else if (form == CovarianceForm.Diagonal)
        {
            new Span<double>(memory, 2 * size * size).Clear();
            for (int i = 0; i < size; i++)
            {
                if ((covariance[i, i] = given[i * stride]) < 0)
                    return false;
                root[i, i] = Math.Sqrt(covariance[i, i]);
            }
        }
        else
        {
            new Span<double>(memory, size * size).Clear();
            root.Slice(0, _columns).ReadRows(given, stride);

            // Columns beyond the square are folded in one at a time, from where the covariance will be.
            for (int j = size; j < columns; j++)
            {
                covariance.Slice(0, 1).ReadRows(given + j, stride);
                Householder.Triangularize(new(memory, size, size + 1, size));
            }

            TrackBelief.Square(covariance, root);
        }

        Survey();
        _isKnown = columns <= size;
        return true;
    }

    /// <summary>Takes the noise of a motion.</summary>
    public void Take(in Motion motion, double timeStep)
    {
        (_size, _isKnown) = ((short)motion.States, false);
        new Span<double>(memory, 2 * _size * _size).Clear();
        motion.WriteNoise(Lanes64.Broadcast(timeStep), (Lanes64*)Covariance.Data, _size);
        motion.WriteRoot(timeStep, Root);
    }

    /// <summary>Takes the noise that is the square of any factor, which is used up.</summary>
    public void TakeFactor(in Block factor)
    {
        (_size, _isKnown) = ((short)factor.Rows, false);
        Householder.Triangularize(factor);
        factor.Slice(0, _size).CopyTo(Root);
        TrackBelief.Square(Covariance, Root);
        Survey();
    }

    /// <summary>
    /// Replaces each output, a column here, with what the noise of the earlier ones does not explain of it, and writes
    /// the variances that are left. The density of a reading stays as it was.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Decorrelate(in Block outputs, double* variances)
    {
        Block root = Root;
        Triangular.DivideByTransposed(outputs, root);
        for (int j = 0; j < _size; j++)
        {
            double pivot = root[j, j];
            variances[j] = pivot * pivot;
            foreach (ref double entry in outputs.Span(j))
                entry *= pivot;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly bool HasEntries(double* given, nint stride)
    {
        nint size = _size;
        double* row = _form == (byte)CovarianceForm.Factor ? memory : Covariance.Data;
        (nint down, nint across) = (CovarianceForm)_form switch
        {
            CovarianceForm.Matrix => (size, 1),
            CovarianceForm.Factor => (1, size),
            _ => (size + 1, (nint)0),
        };
        for (nint i = 0; i < size; i++, given += stride, row += down)
        {
            for (nint j = 0; j < _columns; j++)
            {
                if (given[j] != row[j * across])
                    return false;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Survey()
    {
        Block root = Root, covariance = Covariance;
        bool isDiagonal = true, isRegular = true;
        for (int j = 0; j < _size; j++)
        {
            isRegular &= root[j, j] * root[j, j] > Tolerances.Cancellation * covariance[j, j];
            for (int i = j + 1; i < _size; i++)
                (isDiagonal, isRegular) = (isDiagonal && covariance[i, j] == 0, isRegular && root[j, i] == 0);
        }

        (IsDiagonal, IsRegular) = (isDiagonal, isRegular);
    }
}
