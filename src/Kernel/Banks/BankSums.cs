using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The part of a bank's step that both recursions share: the likelihood, and the watch for overflow.</summary>
internal static unsafe class BankSums<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>
    /// Records an output's innovation and its variance. A missing output gets no weight, and a variance of 1.
    /// </summary>
    /// <returns>The mask of the outputs that were seen.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Observe(
        double* errors, double* inverses, double* pivots, nint place, TLanes value, TLanes prediction, TLanes pivot)
    {
        TLanes seen = TLanes.Equal(value, value);
        TLanes.Store(seen & (value - prediction), errors + place);
        TLanes.Store(seen & (TLanes.Broadcast(-1) / pivot), inverses + place);
        TLanes.Store(TLanes.Select(seen, pivot, TLanes.Broadcast(1)), pivots + place);
        return seen;
    }

    /// <summary>Writes the next sums, and returns the lanes in which they are finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static uint Finish<TStates, TOutputs>(BankMemory* bank, double* record, double* values)
        where TStates : struct, ICount
        where TOutputs : struct, ICount
    {
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        double* next = bank->Next, errors = bank->Errors, inverses = bank->Inverses, pivots = bank->Pivots;
        TLanes one = TLanes.Broadcast(1), distance = TLanes.Zero, product = Get(record, BankLayout.Product);
        TLanes count = Get(record, BankLayout.Observations);
        TLanes most = product, least = -product;
        for (nint i = 0; i < layout.Outputs; i++)
        {
            TLanes error = Get(errors, i), value = Get(values, i);
            distance = TLanes.NegatedMultiplyAdd(error * Get(inverses, i), error, distance);
            count += TLanes.Equal(value, value) & one;
            product *= Get(pivots, i);
            most = TLanes.Max(most, product);
            least = TLanes.Max(least, -product);
        }

        TLanes squares = Get(record, BankLayout.Squares) + distance;
        Set(next, BankLayout.Squares, squares);
        Set(next, BankLayout.Product, product);
        Set(next, BankLayout.Steps, Get(record, BankLayout.Steps) + one);
        Set(next, BankLayout.Observations, count);
        Set(next, layout.Logs, distance);
        bank->Unscaled = TLanes.Bits(
            TLanes.LessThan(TLanes.Broadcast(1e280), most) | TLanes.LessThan(TLanes.Broadcast(-1e-280), least));
        return TLanes.Bits(TLanes.LessThan(squares, TLanes.Broadcast(double.PositiveInfinity)));
    }

    /// <summary>Leaves zeros as they are, unless the value is infinite or NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Watch(TLanes value, TLanes zeros) => zeros | (value - value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Get(double* entries, nint index) => TLanes.Load(entries + index * TLanes.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Set(double* entries, nint index, TLanes value) =>
        TLanes.Store(value, entries + index * TLanes.Count);
}
