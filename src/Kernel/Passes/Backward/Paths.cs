using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The few operations on a state that <see cref="PathSampler{TValue, TLanes}"/> needs, along one path or across
/// several.
/// </summary>
internal static unsafe class Paths<TValue, TLanes>
    where TValue : unmanaged, ILanes<TValue>
    where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>A zeroed state with room for the loads of a sparse transition.</summary>
    public static TValue* Take(ref Arena arena, long length) =>
        (TValue*)arena.Take(length * TValue.Count + Simd.MaxCount);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TValue Dot(double* column, TValue* path, nint length)
    {
        if (TValue.Count == 1)
            return TValue.Broadcast(Vectors<TLanes>.Dot(column, (double*)path, length));
        TValue sum = TValue.Zero;
        for (nint i = 0; i < length; i++)
            sum = TValue.MultiplyAdd(path[i], column + i, sum);
        return sum;
    }

    /// <summary>path += matrix weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add(TValue* path, in Block matrix, TValue* weights)
    {
        if (TValue.Count == 1)
        {
            Dense.Apply<TLanes>((double*)path, matrix, (double*)weights, (double*)path);
            return;
        }

        for (nint i = 0; i < matrix.Rows; i++)
        {
            TValue sum = path[i];
            for (nint k = 0; k < matrix.Columns; k++)
                sum = TValue.MultiplyAdd(weights[k], matrix.Data + i + k * matrix.Stride, sum);
            path[i] = sum;
        }
    }

    /// <summary>path += a column that all paths share.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add(TValue* path, double* column, nint length)
    {
        if (TValue.Count == 1)
            Vectors<TLanes>.AddScaled((double*)path, column, 1, length);
        for (nint i = 0; i < length && TValue.Count > 1; i++)
            path[i] += TValue.Broadcast(column[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(TValue* source, TValue* target, nint length) =>
        Vectors<TLanes>.Copy((double*)source, (double*)target, length * TValue.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Clear(TValue* path, nint length) => Vectors<TLanes>.Clear((double*)path, length * TValue.Count);

    /// <summary>target += A source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Move(TValue* target, in Transition transition, TValue* source, TValue* scratch)
    {
        SparseMatrix* sparse = transition.Sparse;
        if (TValue.Count == 1)
        {
            transition.Add<TLanes>((double*)target, (double*)source, (double*)scratch);
        }
        else if (sparse is null)
        {
            Add(target, transition.Matrix, source);
        }
        else
        {
            for (nint i = 0, at = 0; i < sparse->Size; i++)
            {
                TValue sum = target[i];
                for (nint end = sparse->Starts[i + 1]; at < end; at++)
                    sum = TValue.MultiplyAdd(source[sparse->Indices[at]], sparse->Values + at, sum);
                target[i] = sum;
            }
        }
    }

    /// <summary>target = A' source + matrix weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void MoveBack(
        TValue* target, in TransposedTransition transposed, TValue* source, in Block matrix, TValue* weights)
    {
        if (TValue.Count == 1)
        {
            transposed.Apply<TLanes>((double*)target, (double*)source, matrix, (double*)weights);
            return;
        }

        Clear(target, matrix.Rows);
        Move(target, transposed.Value, source, null);
        Add(target, matrix, weights);
    }
}
