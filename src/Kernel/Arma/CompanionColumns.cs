using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>What gaps add to the covariance of an ARMA recursion that goes on as if there were none.</summary>
/// <remarks>
/// With P = P0 + L L', z the first row of L, and v0 and f0 the shifted first column and the corner of P0:
/// <code>
/// observed   f = f0 + z z'     v = v0 + L^ z'     L+ = L^ - (v0 / √f0 + v / √f) z / (√f0 + √f)
/// any gain   L+ = [ L^ + k z   (v0 + f0 k) / √f0 ]                  k = φ at a gap
/// </code>
/// The first line is one Householder reflection, so nothing cancels, and a column that has decayed stays small until
/// it is dropped. This is <see cref="GapColumns"/> for one output and a companion matrix, in 2 r k multiply-adds.
/// </remarks>
internal unsafe struct CompanionColumns
{
    /// <summary>The columns that a filter has room for before it takes a covariance's memory.</summary>
    public const int Few = 2;

    private double* _heads, _columns;
    private int _size;

    public int Count { readonly get; private set; }

    public int Capacity { readonly get; private set; }

    /// <summary>z z'.</summary>
    public double Variance { readonly get; private set; }

    /// <summary>L.</summary>
    public readonly Block Matrix => Block.At(_columns, _size, Count);

    /// <summary>The most columns that cost less than the packed recursion.</summary>
    public static int Most(int size) => Math.Max(Few, size / 4);

    public static long LengthOf(int size, int capacity) => Simd.Pad(capacity) + Block.LengthOf(size, capacity);

    /// <summary>Moves the columns to other memory.</summary>
    public void MoveTo(double* room, int size, int capacity)
    {
        CompanionColumns old = this;
        (_size, Capacity) = (size, capacity);
        _heads = room;
        _columns = room + Simd.Pad(capacity);
        CopyFrom(old);
    }

    public void CopyFrom(in CompanionColumns other)
    {
        other.Matrix.CopyTo(Resize(other.Count));
        ReadHeads();
    }

    public void Clear() => (Count, Variance) = (0, 0);

    /// <summary>Makes this many columns of zeros, which the caller fills before it reads the heads.</summary>
    public Block Resize(int count)
    {
        Checked.That(count <= Capacity, "a gap has no room for its column");
        (Count, Variance) = (count, 0);
        Matrix.Clear();
        return Matrix;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ReadHeads()
    {
        double variance = 0;
        for (nint j = 0, stride = Block.StrideOf(_size); j < Count; j++)
        {
            double head = _heads[j] = _columns[j * stride];
            variance = double.MultiplyAddEstimate(head, head, variance);
        }

        Variance = variance;
    }

    /// <summary>
    /// The step after a value. It writes v to <paramref name="gain"/>; both vectors have a state's room.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Observe<T>(double* baseGain, double baseVariance, double* gain, double* work)
        where T : unmanaged, ILanes<T>
    {
        double variance = baseVariance + Variance, mean = Math.Sqrt(baseVariance * variance);
        T ofBase = T.Broadcast(-1 / (baseVariance + mean)), ofWhole = T.Broadcast(-1 / (variance + mean));
        if (Count == 1)
        {
            ObserveOne(baseGain, gain, ofBase, ofWhole);
            return;
        }

        Dense.Apply<T>(work, Matrix, _heads, null);
        for (nint i = 0; i < _size; i += T.Count)
        {
            T v0 = T.Load(baseGain + i), v = v0 + Layout<Lanes64, T>.LoadShifted(work + i);
            T.Store(v, gain + i);
            T.Store(T.MultiplyAdd(v, ofWhole, v0 * ofBase), work + i);
        }

        Move<T>(work);
    }

    // A single column needs one pass in place of three, which halves what a gap adds to a live update.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ObserveOne<T>(double* baseGain, double* gain, T ofBase, T ofWhole) where T : unmanaged, ILanes<T>
    {
        double* column = _columns;
        T low = T.Load(column), head = T.BroadcastLane(low, 0);
        (ofBase, ofWhole) = (ofBase * head, ofWhole * head);
        for (nint i = 0, size = _size; i < size; i += T.Count)
        {
            T high = Companion.Next<T>(column, i, size), shifted = T.Shift(low, high);
            T v0 = T.Load(baseGain + i), v = T.MultiplyAdd(shifted, head, v0);
            T.Store(v, gain + i);
            T.Store(T.MultiplyAdd(v, ofWhole, T.MultiplyAdd(v0, ofBase, shifted)), column + i);
            low = high;
        }

        Variance = (*_heads = *column) * *column;
    }

    /// <summary>The step under a given gain, which adds a column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Propagate<T>(double* baseGain, double baseVariance, double* gain) where T : unmanaged, ILanes<T>
    {
        Checked.That(Count < Capacity, "a gap has no room for its column");
        Move<T>(gain);
        double root = Math.Sqrt(baseVariance);
        double* added = Matrix.Column(Count++);
        Vectors<T>.Scale(added, baseGain, 1 / root, _size);
        Vectors<T>.AddScaled(added, gain, root, _size);
        ReadHeads();
    }

    /// <summary>L = L^ + k z.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Move<T>(double* gain) where T : unmanaged, ILanes<T>
    {
        Companion.Apply<T>(gain, _size, Block.StrideOf(_size), _columns, Count, _columns);
        ReadHeads();
    }

    /// <summary>Drops the columns that are negligible beside a variance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void DropDecayed<T>(double variance) where T : unmanaged, ILanes<T>
    {
        Block all = Matrix;
        Count = 0;
        for (int j = 0; j < all.Columns; j++)
        {
            if (T.Sum(Vectors<T>.Squares(all.Column(j), _size)) <= Tolerances.Decayed * variance)
                continue;
            if (Count++ < j)
                Vectors<T>.Copy(all.Column(j), all.Column(Count - 1), _size);
        }

        ReadHeads();
    }

    /// <summary>Adds L L' to a packed covariance. <paramref name="work"/> has a state's room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void AddTo<T>(double* excess, double* work) where T : unmanaged, ILanes<T>
    {
        for (int j = 0; j < Count; j++)
        {
            Vectors<T>.Copy(Matrix.Column(j), work, _size);
            PackedRiccati<Lanes64, T>.Add(excess, work, work, _size);
        }
    }
}
