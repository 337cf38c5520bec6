using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

internal enum TransitionShape
{
    Dense,
    Sparse,

    /// <summary>Any first column, and ones above the diagonal.</summary>
    Companion,
    Identity,
}

/// <summary>A transition matrix as an operator, which costs what its shape costs.</summary>
internal readonly unsafe struct Transition
{
    /// <summary>Up to this size the dense kernels keep a whole row in registers, and zeros save them nothing.</summary>
    public const int LargestAlwaysDense = 8;

    public readonly Block Matrix;

    /// <summary>The entries that are not zero; null if the matrix is dense or small.</summary>
    public readonly SparseMatrix* Sparse;

    public readonly TransitionShape Shape;

    /// <summary>Finds the shape. The room comes from <see cref="TakeRoom"/>.</summary>
    public Transition(in Block matrix, SparseMatrix* room)
    {
        Matrix = matrix;
        Shape = Matches(matrix, 0) ? TransitionShape.Identity
            : Matches(matrix, 1) ? TransitionShape.Companion
            : TransitionShape.Dense;
        if (room is null || !room->TrySet(matrix) || (Shape == TransitionShape.Dense && !IsCheaper(*room)))
            return;
        Sparse = room;
        Shape = Shape == TransitionShape.Dense ? TransitionShape.Sparse : Shape;
    }

    public bool IsShift
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Sparse is not null && Sparse->Shift.Offset != 0;
    }

    /// <summary>The vector operations in a product with one column, in units of a vector of the whole column.</summary>
    public double Cost => Sparse is null ? Matrix.Rows : (8.0 * Sparse->Pieces / Matrix.Rows) + 2 * Sparse->LongCount;

    /// <summary>Room for the sparse form of a matrix with this many entries that are not zero, or of any.</summary>
    public static SparseMatrix* TakeRoom(ref Arena arena, int size, long entries = -1)
    {
        long most = (long)size * size / 3;
        return size <= LargestAlwaysDense || entries > most
            ? null
            : arena.Place(new SparseMatrix(ref arena, size, (int)(entries < 0 ? most : entries)));
    }

    /// <summary>target = A source. The two must not overlap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Apply<TLanes>(double* target, double* source) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (Shape == TransitionShape.Dense)
            Dense.Apply<TLanes>(target, Matrix, source, null);
        else if (Shape == TransitionShape.Sparse)
            Sparse->Apply<TLanes>(target, source);
        else if (Shape == TransitionShape.Companion)
            Companion.Apply<TLanes>(Matrix.Data, Matrix.Rows, 0, source, 1, target);
        else
            Vectors<TLanes>.Copy(source, target, Matrix.Rows);
    }

    /// <summary>target += A source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add<TLanes>(double* target, double* source, double* scratch) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (IsShift)
            Sparse->ApplyShift<TLanes>(target, source, target);
        else
            AddAny<TLanes>(target, source, scratch);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void AddAny<TLanes>(double* target, double* source, double* scratch)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Apply<TLanes>(scratch, source);
        Vectors<TLanes>.AddScaled(target, scratch, 1, Matrix.Rows);
    }

    /// <summary>target = A source, for every column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply<TLanes>(in Block target, in Block source) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (Shape == TransitionShape.Dense)
        {
            Dense.MultiplyFew<TLanes>(target, Matrix, source);
            return;
        }

        for (nint j = 0; j < source.Columns; j++)
            Apply<TLanes>(target.Column(j), source.Column(j));
    }

    /// <summary>target = |A| |source|, the size of the terms of A source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ApplyMagnitudes<TLanes>(double* target, double* source) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (Sparse is not null)
        {
            Sparse->Apply<TLanes>(target, source, magnitudes: true);
            return;
        }

        Dense.ApplyMagnitudes<TLanes>(target, Matrix, source);
    }

    private static bool Matches(in Block matrix, int offset)
    {
        for (int j = offset; j < matrix.Columns; j++)
        {
            Span<double> column = matrix.Span(j);
            if (column[j - offset] != 1 || column.Count(0) != column.Length - 1)
                return false;
        }

        return matrix.Columns > offset;
    }

    // In cycles a state: each piece passes over half of P, and the dense products take 3n³/2 multiply-adds.
    private static bool IsCheaper(in SparseMatrix sparse) =>
        1.2 * sparse.Pieces + 0.25 * sparse.Entries + sparse.Size < 0.2 * sparse.Size * sparse.Size;
}

/// <summary>Room for the transpose of whichever transition is in use, which the backward pass applies.</summary>
internal unsafe struct TransposedTransition(ref Arena arena, int states)
{
    public Transition Value;

    /// <summary>The transition itself if it is a shift, which then serves for its transpose; or null.</summary>
    public SparseShift* Shift;

    private readonly Block _matrix = Block.Take(ref arena, states, states);
    private readonly SparseMatrix* _room = Transition.TakeRoom(ref arena, states);
    private double* _source;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Follow(Terms* terms)
    {
        if (terms->Transition.Matrix.Data != _source || (terms->Replaced & TermSet.Transition) != 0)
            Set(terms->Transition);
    }

    /// <summary>target = A' source + columns weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Apply<TLanes>(double* target, double* source, in Block columns, double* weights)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (Shift is null)
        {
            ApplyAny<TLanes>(target, source, columns.Data, columns.Columns, columns.Stride, weights);
            return;
        }

        for (nint i = 0; i < columns.Rows; i += TLanes.Count)
        {
            TLanes sum = Shift->Transposed<TLanes>(source, i);
            for (nint k = 0; k < columns.Columns; k++)
                sum = TLanes.MultiplyAdd(TLanes.Load(columns.Column(k) + i), weights + k, sum);
            TLanes.Store(sum, target + i);
        }
    }

    /// <summary>target = A' source, for every column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Apply<TLanes>(in Block target, in Block source) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (Shift is null)
            Value.Apply<TLanes>(target, source);
        for (nint j = 0; j < source.Columns && Shift is not null; j++)
        {
            for (nint i = 0; i < source.Rows; i += TLanes.Count)
                TLanes.Store(Shift->Transposed<TLanes>(source.Column(j), i), target.Column(j) + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void ApplyAny<TLanes>(
        double* target, double* source, double* columns, int count, int stride, double* weights)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Value.Apply<TLanes>(target, source);
        Dense.Apply<TLanes>(target, new(columns, _matrix.Rows, count, stride), weights, target);
    }

    private void Set(in Transition transition)
    {
        Shift = transition.IsShift ? &transition.Sparse->Shift : null;
        _source = transition.Matrix.Data;
        transition.Matrix.TransposeTo(_matrix);
        Value = new(_matrix, transition.Sparse is null ? null : _room);
    }
}

/// <summary>A P A' + W, by the transition's shape.</summary>
internal readonly unsafe struct Congruence(ref Arena arena, int states)
{
    private readonly Block _work = Block.TakeWithMargins(ref arena, states, states);
    private readonly SparseCongruence _sparse = new(ref arena, states);

    /// <summary>
    /// Both triangles are read and written. P has margins, W may be absent, and the result is neither.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<TLanes>(in Transition transition, in Block covariance, in Block addend, in Block result)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (transition.Sparse is not null)
        {
            _sparse.Run<TLanes>(*transition.Sparse, covariance, _work, addend, addend.Rows, null, null, result);
            result.Mirror();
            return;
        }

        Dense.Multiply<TLanes>(_work, transition.Matrix, covariance);
        Dense.Multiply<TLanes>(result, _work, transition.Matrix, Product.Transposed | Product.Symmetric, addend);
    }
}
