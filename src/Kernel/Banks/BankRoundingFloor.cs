using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The rule of <see cref="RoundingFloor"/> for a bank's square-root step.</summary>
internal static unsafe class BankRoundingFloor
{
    /// <summary>
    /// Applies it to some <paramref name="lanes"/>. Returns the ones that are singular.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static uint Apply<TLanes>(BankMemory* bank, double* record, double* factor, double* values, uint lanes)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint n = bank->Layout.States, rows = n + bank->Layout.Outputs, width = TLanes.Count;
        double* sizes = bank->Spare, next = bank->Next + bank->Layout.Uncertainty * width;
        for (nint lane = 0; lane < width; lane++)
            sizes[lane] = (lanes >> (int)lane & 1) * Tolerances.RoundingShare((int)rows);
        TLanes relative = TLanes.Load(sizes);
        for (nint i = 0; i < n; i++, factor += i * width)
            TLanes.Store(relative * Magnitude<TLanes>(factor, i + 1), sizes + i * width);

        uint singular = 0;
        for (nint i = 0; i < rows; i++)
        {
            double* row = record + bank->Layout.Row(i) * width;
            TLanes floor = TLanes.Zero;
            for (nint k = 0; k < n * width; k += width)
                floor = TLanes.MultiplyAdd(TLanes.Abs(TLanes.Load(row + k)), TLanes.Load(sizes + k), floor);
            if (i >= n)
            {
                TLanes value = TLanes.Load(values + (i - n) * width);
                TLanes pivot = TLanes.Load(bank->Pivots + (i - n) * width);
                singular |= TLanes.Bits(TLanes.LessThan(pivot, floor * floor) & TLanes.Equal(value, value));
                continue;
            }

            TLanes isNoise = TLanes.LessThan(Magnitude<TLanes>(next, i + 1), floor);
            for (nint j = 0; j <= i; j++, next += width)
                TLanes.Store(TLanes.Select(isNoise, TLanes.Zero, TLanes.Load(next)), next);
        }

        return singular;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Magnitude<TLanes>(double* entries, nint count) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes sum = TLanes.Zero;
        for (nint k = 0; k < count; k++)
            sum += TLanes.Abs(TLanes.Load(entries + k * TLanes.Count));
        return sum;
    }
}
