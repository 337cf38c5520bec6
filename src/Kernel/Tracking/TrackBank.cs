using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The memory of a bank of tracks, and the working memory of one vector of them.</summary>
/// <remarks>
/// A record is a <see cref="TrackBelief"/> whose every number is a vector, with a member in each lane: its form, its
/// sums, x, all of P or S by columns, and the probe. The lanes take the full recursion. A member that holds S, or that
/// they decline, is marked in <see cref="Left"/>, and the owner steps it as a lone track. Each lane is judged by
/// its own numbers alone, so no result depends on a slot or a neighbour.
/// </remarks>
internal readonly unsafe struct TrackBank
{
    /// <summary>The places in a record.</summary>
    public const int Form = 0, Squares = 1, Logs = 2, Product = 3, Observations = 4, Steps = 5, Loss = 6, State = 7;

    /// <summary>The forms.</summary>
    public const int Empty = 0, HoldsCovariance = 1, HoldsFactor = 2;

    public readonly int States, Capacity, Lanes;
    public readonly double* Records;

    /// <summary>For each vector, a bit for each lane that the latest pass has left undone.</summary>
    public readonly byte* Left;

    /// <summary>A and Q; the next x and P; a packed triangle to factor, and its pivots; and one row.</summary>
    public readonly double* Transition, Noise, Next, Triangle, Pivots, Row;

    /// <summary>For each output its row of C and then its value; and, with no lanes, its variance.</summary>
    public readonly double* Sensor, Variances;

    /// <summary>For each row of A, the columns that are not always zero, and then -1.</summary>
    public readonly int* Links;

    public TrackBank(ref Arena arena, int states, int outputs, int capacity, int lanes)
    {
        (States, Capacity, Lanes) = (states, capacity, lanes);
        long padded = Simd.Pad(capacity, lanes), square = (long)states * states, most = Math.Max(states, outputs);
        Records = arena.Take(padded * (State + 2 * states + square));
        Left = arena.Take<byte>(padded / lanes);
        Transition = arena.Take(square * lanes);
        Noise = arena.Take(square * lanes);
        Next = arena.Take((states + square) * lanes);
        Triangle = arena.Take(LaneCholesky.Offset((nint)most) * lanes);
        Pivots = arena.Take(most * lanes);
        Row = arena.Take(most * lanes);
        Sensor = arena.Take((states + 1L) * outputs * lanes);
        Variances = arena.Take(outputs);
        Links = arena.Take<int>(square + states);
    }

    public nint RecordLength
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => State + States * (States + 2);
    }

    public LaneEntries Member(int slot) => new(Records + (slot & -Lanes) * RecordLength + (slot & (Lanes - 1)), Lanes);

    /// <summary>The first slot from this one on that the latest pass has left undone, or the capacity.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int NextLeft(int slot)
    {
        for (int shift = int.TrailingZeroCount(Lanes); slot < Capacity; slot = (slot & -Lanes) + Lanes)
        {
            if (Left[slot >> shift] >> (slot & (Lanes - 1)) is not 0 and var lanes)
                return slot + int.TrailingZeroCount(lanes);
        }

        return Capacity;
    }

    public LikelihoodSums SumsOf(int slot)
    {
        LaneEntries member = Member(slot);
        return new()
        {
            Squares = member[Squares],
            Logs = member[Logs],
            Product = member[Product],
            Observations = (long)member[Observations],
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int slot, ref TrackBelief belief)
    {
        LaneEntries member = Member(slot);
        (belief.IsFactor, belief.Loss) = (member[Form] == HoldsFactor, member[Loss]);
        (belief.Sums, belief.Steps) = (SumsOf(slot), (long)member[Steps]);
        for (int j = 0, at = State, stride = belief.Mean.Stride; j <= States; j++)
        {
            for (int i = 0; i < States; i++)
                belief.State[i + j * stride] = member[at++];
        }

        for (int i = 0; i < States; i++)
            belief.Probe[i, 0] = member[RecordLength - States + i];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(int slot, in TrackBelief belief)
    {
        LaneEntries member = Member(slot);
        (member[Form], member[Loss]) = (belief.IsFactor ? HoldsFactor : HoldsCovariance, belief.Loss);
        (member[Squares], member[Logs], member[Product]) = (belief.Sums.Squares, belief.Sums.Logs, belief.Sums.Product);
        (member[Observations], member[Steps]) = (belief.Sums.Observations, belief.Steps);
        for (int j = 0, at = State, stride = belief.Mean.Stride; j <= States; j++)
        {
            for (int i = 0; i < States; i++)
                member[at++] = belief.State[i + j * stride];
        }

        for (int i = 0; i < States; i++)
            member[RecordLength - States + i] = belief.Probe[i, 0];
    }

    /// <summary>Empties a slot. Its lane is still computed, and zeros cost nothing there.</summary>
    public void Clear(int slot)
    {
        for (nint k = 0; k < RecordLength; k++)
            Member(slot)[k] = 0;
    }

    /// <summary>One number for each slot of a vector, from a table whose rows lie a stride apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Gather<T>(double* column, nint stride, int slot, T* target) where T : unmanaged, ILanes<T>
    {
        column += slot * stride;
        for (nint lane = 0, count = Capacity - slot; lane < T.Count; lane++, column += stride)
            ((double*)target)[lane] = lane < count ? *column : double.NaN;
    }

    /// <summary>Stores the lanes of a vector that have slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Scatter<T>(T values, double* row, int slot) where T : unmanaged, ILanes<T>
    {
        if (slot + T.Count <= Capacity)
            T.Store(values, row + slot);
        for (int lane = 0; slot + T.Count > Capacity && slot + lane < Capacity; lane++)
            row[slot + lane] = T.First(T.BroadcastLane(values, lane));
    }

    /// <summary>Gives some lanes the next x and the lower triangle of the next P.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Accept<T, TStates>(T* record, T* next, nint n, T taken)
        where T : unmanaged, ILanes<T>
        where TStates : struct, ICount
    {
        T* state = record + State, covariance = state + n, row = next + n;
        record[Steps] += taken & T.Broadcast(1);
        if (TStates.Value > 0 && Vectors<T>.All(taken))
        {
            // Each row of P is its part of the triangle, and then the rest of the column below that.
            Strip<T, TStates>.Load((double*)next).Store((double*)state);
            for (int i = 0; i < TStates.Value; i++, covariance += TStates.Value)
            {
                covariance[0] = row[i * TStates.Value];
                covariance[1] = i > 1 ? row[i * TStates.Value + 1] : row[TStates.Value + i];
                if (TStates.Value > 2) covariance[2] = i > 2 ? row[i * TStates.Value + 2] : row[2 * TStates.Value + i];
                if (TStates.Value > 3) covariance[3] = row[3 * TStates.Value + i];
            }

            return;
        }

        for (nint i = 0; i < n; i++, row += n)
        {
            state[i] = T.Select(taken, next[i], state[i]);
            T* own = covariance + i * n, image = covariance + i;
            for (nint j = 0; j < i; j++, image += n)
            {
                own[j] = T.Select(taken, row[j], own[j]);
                *image = T.Select(taken, row[j], *image);
            }

            own[i] = T.Select(taken, row[i], own[i]);
        }
    }
}
