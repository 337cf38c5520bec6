using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The rule of <see cref="RoundingFloor"/> for a bank's square-root step.</summary>
/// <remarks>
/// The floors and a lower bound on the rank are found across the lanes. Only a member whose S+ has more columns than
/// that bound is then looked at by itself.
/// </remarks>
internal static unsafe class BankRoundingFloor
{
    /// <summary>Applies it to some <paramref name="lanes"/>. Returns the ones that are singular.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static uint Apply<TLanes>(
        BankMemory* bank, double* record, double* factor, double* roots, double* values, uint lanes)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint n = bank->Layout.States, p = bank->Layout.Outputs, width = TLanes.Count;
        TLanes* sizes = (TLanes*)bank->Spare, floors = (TLanes*)bank->Inverses, entry = (TLanes*)factor;
        TLanes* result = (TLanes*)bank->Next + bank->Layout.Uncertainty;
        for (nint lane = 0; lane < width; lane++)
            bank->Spare[lane] = (lanes >> (int)lane & 1) * Tolerances.RoundingShare((int)(n + p));
        TLanes relative = *sizes;
        for (nint i = 0; i < n; i++, entry += i)
            sizes[i] = relative * Magnitude(entry, i + 1, 1);

        uint singular = 0;
        for (nint i = 0; i < n + p; i++)
        {
            TLanes* row = (TLanes*)record + bank->Layout.Row(i);
            TLanes floor = TLanes.Zero;
            for (nint k = 0; k < n; k++)
                floor = TLanes.MultiplyAdd(TLanes.Abs(row[k]), sizes[k], floor);
            floors[i] = floor;
            if (i < n)
                continue;
            TLanes value = ((TLanes*)values)[i - n], pivot = ((TLanes*)bank->Pivots)[i - n];
            singular |= TLanes.Bits(TLanes.LessThan(pivot, floor * floor) & TLanes.Equal(value, value));
        }

        Clean(result, floors, n);
        singular |= MoveProbes<TLanes>(bank, record, roots, values, lanes);
        TLanes sources = FilledColumns((TLanes*)factor, n), exact = TLanes.Zero, one = TLanes.Broadcast(1);
        for (nint j = 0; j < n; j++)
            sources += one & TLanes.LessThan(TLanes.Zero, Magnitude((TLanes*)roots + j, n, n));
        for (nint i = 0; i < p; i++)
        {
            TLanes* row = (TLanes*)roots + n * n + i * p;
            exact += one - (one & TLanes.LessThan(relative * Magnitude(row, i, 1), row[i]));
        }

        TLanes filled = FilledColumns(result, n);
        uint doubtful = lanes & ~singular & TLanes.Bits(TLanes.LessThan(sources - exact, filled));
        (sizes[0], sizes[1]) = (sources, filled);
        for (; doubtful != 0; doubtful &= doubtful - 1)
        {
            int lane = BitOperations.TrailingZeroCount(doubtful);
            int rank = (int)bank->Spare[lane]
                - ExactOutputs(bank, new(roots + n * n * width + lane, (int)width), new(values + lane, (int)width));
            if (rank < 0)
                singular |= 1u << lane;
            else if (rank < bank->Spare[width + lane])
                Truncate(bank, rank, lane, (int)width);
        }

        for (uint taken = lanes & ~singular; taken != 0; taken &= taken - 1)
        {
            for (nint k = BitOperations.TrailingZeroCount(taken); k < n * width; k += width)
                roots[bank->Layout.Probe * width + k] = bank->Probes[k];
        }

        return singular;
    }

    // Clears the rows and columns that are all rounding error. A lane whose floors are zero keeps every entry.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Clean<TLanes>(TLanes* packed, TLanes* floors, nint size)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint k = 0; k < size; k++)
        {
            TLanes* row = packed + BankLayout.Packed(k);
            TLanes isRow = TLanes.Equal(TLanes.Zero, TLanes.Zero), isColumn = isRow;
            for (nint j = 0; j <= k; j++)
                isRow &= TLanes.LessThan(TLanes.Abs(row[j]), floors[k]);
            for (nint i = k; i < size; i++)
            {
                TLanes entry = TLanes.Abs(packed[BankLayout.Packed(i) + k]);
                isColumn &= TLanes.LessThan(entry, floors[i]) | TLanes.Equal(entry, TLanes.Zero);
            }

            for (nint j = 0; j <= k; j++)
                row[j] = TLanes.Select(isRow, TLanes.Zero, row[j]);
            for (nint i = k; i < size; i++)
            {
                TLanes* entry = packed + BankLayout.Packed(i) + k;
                *entry = TLanes.Select(isColumn, TLanes.Zero, *entry);
            }
        }
    }

    // The next probes go to the side. Returns the lanes in which some pivot is lost in them.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static uint MoveProbes<TLanes>(BankMemory* bank, double* record, double* roots, double* values, uint lanes)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint n = bank->Layout.States, p = bank->Layout.Outputs;
        double share = Tolerances.RoundingShare((int)(n + p));
        TLanes* probe = (TLanes*)roots + bank->Layout.Probe, moved = (TLanes*)bank->Probes;
        uint lost = 0;
        for (nint at = 0; at < n + p; at++)
        {
            // The outputs' rows come last in a record, and are needed first.
            nint i = at < p ? n + at : at - p;
            TLanes* row = (TLanes*)record + bank->Layout.Row(i), weights = (TLanes*)bank->Weights + at * p;
            TLanes sum = TLanes.Zero;
            for (nint k = 0; k < n; k++)
                sum = TLanes.MultiplyAdd(row[k], probe[k], sum);
            for (nint j = 0; j < Math.Min(at, p); j++)
                sum = TLanes.MultiplyAdd(weights[j], moved[n + j], sum);
            moved[i] = sum;
            for (nint k = i * TLanes.Count; k < (i + 1) * TLanes.Count; k++)
                bank->Probes[k] = RoundingProbe.Add(bank->Probes[k], bank->Inverses[k] / share);
            if (at >= p)
                continue;
            TLanes value = ((TLanes*)values)[at], error = moved[i] * TLanes.Broadcast(share / RoundingProbe.Lost);
            TLanes isLost = TLanes.LessThan(((TLanes*)bank->Pivots)[at], error * error);
            lost |= TLanes.Bits(isLost & TLanes.Equal(value, value));
        }

        return lost & lanes;
    }

    /// <summary>The rank that R lacks among the outputs that were seen.</summary>
    private static int ExactOutputs(BankMemory* bank, LaneEntries root, LaneEntries values)
    {
        int p = (int)bank->Layout.Outputs, seen = 0;
        var rows = new Block(bank->Rows, p, p, p);
        for (int i = 0; i < p; i++)
        {
            for (int j = 0; j < p; j++)
                rows[seen, j] = root[i * p + j];
            seen += double.IsNaN(values[i]) ? 0 : 1;
        }

        Householder.Triangularize(rows.Window(0, 0, seen, p));
        return seen - Householder.RevealRank(rows.Window(0, 0, seen, seen), Tolerances.RoundingShare(p));
    }

    private static void Truncate(BankMemory* bank, int rank, int lane, int width)
    {
        (int n, int p) = ((int)bank->Layout.States, (int)bank->Layout.Outputs);
        var packed = new LaneEntries(bank->Next + bank->Layout.Uncertainty * width + lane, width);
        var factor = new Block(bank->Rows, n, n, n);
        double* floors = bank->Rows + n * n;
        var own = new LaneEntries(bank->Inverses + lane, width);
        var weights = new LaneEntries(bank->Weights + lane, width);

        // The gain passes the outputs' floors on. Their rows come last in a record, and first among the weights.
        for (int at = 0; at < p + n; at++)
        {
            int i = at < p ? n + at : at - p;
            for (int j = 0; j < Math.Min(at, p); j++)
                own[i] += Math.Abs(weights[at * p + j]) * own[n + j];
            if (at >= p)
                floors[i] = own[i];
        }

        packed.ReadTriangle(factor);
        RoundingFloor.Truncate(factor, rank, floors, floors + n, (int*)(floors + 2 * n));
        packed.WriteTriangle(factor);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes FilledColumns<TLanes>(TLanes* packed, nint size) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes count = TLanes.Zero;
        for (nint j = 0; j < size; j++)
        {
            TLanes sum = TLanes.Zero;
            for (nint i = j; i < size; i++)
                sum += TLanes.Abs(packed[BankLayout.Packed(i) + j]);
            count += TLanes.Broadcast(1) & TLanes.LessThan(TLanes.Zero, sum);
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Magnitude<TLanes>(TLanes* entries, nint count, nint step)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes sum = TLanes.Zero;
        for (nint k = 0; k < count; k++)
            sum += TLanes.Abs(entries[k * step]);
        return sum;
    }
}
