using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The exact diffuse start of a differenced series that has gaps among its first m values.</summary>
/// <remarks>
/// The state is x + φ(B) z, where x is the stationary model's and z is what the last m values add to the next m. Each
/// such gap is an unknown, whose column is a direction of z. The directions depend only on the differences and on where
/// the gaps are, so they start as whole numbers, and a zero among them is easy to tell. Each observation that depends
/// on one of them resolves it.
/// </remarks>
internal unsafe struct DiffuseDifferences(double* coefficients, int order)
{
    /// <summary>The differences multiplied out, as AR coefficients.</summary>
    public readonly double* Coefficients = coefficients;

    public readonly int Order = order;

    /// <summary>The directions that are unresolved.</summary>
    public int Count;

    public double* Directions;

    public readonly Span<double> Entries => new(Directions, Count * Order);

    public void CopyFrom(in DiffuseDifferences other)
    {
        new Span<double>(other.Coefficients, Order).CopyTo(new(Coefficients, Order));
        Count = other.Count;
        other.Entries.CopyTo(Entries);
    }

    /// <summary>Passes one of the first m places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Collect(bool isMissing)
    {
        for (int k = 0; k < Count; k++)
            Shift(Direction(k));
        if (isMissing)
            new Span<double>(Coefficients, Order).CopyTo(new(Direction(Count++), Order));
    }

    /// <summary>Makes unknowns of all the values not yet collected, which reach only the first entries of z.</summary>
    public void Abandon(int pending)
    {
        Count = pending;
        Entries.Clear();
        for (int k = 0; k < Count; k++)
            Direction(k)[k] = 1;
    }

    /// <summary>The direction on which the next value depends most, or -1 if its prediction is determined.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly int Pivot()
    {
        (int pivot, double largest) = (-1, 0);
        for (int k = 0; k < Count; k++)
        {
            if (Math.Abs(*Direction(k)) > largest)
                (pivot, largest) = (k, Math.Abs(*Direction(k)));
        }

        return pivot;
    }

    /// <summary>Removes a direction, whose place the last one takes, and writes minus its gain on z.</summary>
    /// <returns>The weight that it had in the value.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Resolve(int pivot, double* gain)
    {
        double* resolved = Direction(pivot);
        double weight = *resolved;
        for (int i = 0; i < Order; i++)
            gain[i] = -resolved[i] / weight;
        new Span<double>(Direction(--Count), Order).CopyTo(new(resolved, Order));
        for (int k = 0; k < Count; k++)
            Add(Direction(k), gain, *Direction(k));
        return weight;
    }

    /// <summary>Moves every direction one step on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Advance()
    {
        for (int k = 0; k < Count; k++)
            Add(Direction(k), Coefficients, Shift(Direction(k)));
    }

    private readonly double* Direction(int index) => Directions + (long)index * Order;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly double Shift(double* direction)
    {
        double first = *direction;
        new Span<double>(direction + 1, Order - 1).CopyTo(new(direction, Order - 1));
        direction[Order - 1] = 0;
        return first;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Add(double* direction, double* source, double share)
    {
        for (int i = 0; i < Order && share != 0; i++)
        {
            double term = share * source[i];
            direction[i] = Tolerances.Weight(direction[i] + term, Math.Abs(direction[i]) + Math.Abs(term));
        }
    }
}
