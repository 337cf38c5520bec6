using Riccati.Kernel;

namespace Riccati;

/// <summary>What is known of the first state before the first observation is seen. Immutable.</summary>
public sealed unsafe class InitialState
{
    private readonly OwnedStore? _store;
    private readonly Start _start;

    // Null if every state is diffuse.
    private readonly int[]? _diffuse;

    private InitialState(bool stationary, int[]? diffuse) => (_start.IsStationary, _diffuse) = (stationary, diffuse);

    private InitialState(ReadOnlySpan<double> state, CovarianceView covariance, ReadOnlySpan<int> diffuse)
    {
        int n = state.Length;
        Check.Range(n, 1, RiccatiLimits.MaxStates, "The length of state");
        Check.Finite(state);
        covariance.Validate(n, nameof(covariance));
        _diffuse = Sorted(diffuse, n);
        _store = new();
        Arena arena = default;
        do (_start.Mean, _start.Covariance, _start.Factor) =
            (Block.Take(ref arena, n), Block.Take(ref arena, n, n), Block.Take(ref arena, n, n));
        while (_store.Provide(ref arena));

        state.CopyTo(_start.Mean.Span());
        using var work = PooledStore.Rent();
        covariance.Factor(_start.Covariance, _start.Factor, work, "The initial covariance");
    }

    /// <summary>The distribution that the model keeps from one period to the next. It must be stable.</summary>
    /// <remarks>If terms change at every row, it is the one that the first row's terms would keep.</remarks>
    public static InitialState Stationary { get; } = new(stationary: true, []);

    /// <summary>Nothing is known of any state: the exact limit of a variance that grows without bound.</summary>
    public static InitialState Diffuse { get; } = new(stationary: false, null);

    /// <summary>A start with a given mean and covariance.</summary>
    /// <param name="state">The mean.</param>
    /// <param name="covariance">The covariance, which may be singular or zero.</param>
    public static InitialState Known(ReadOnlySpan<double> state, CovarianceView covariance) =>
        new(state, covariance, []);

    /// <summary>A start at which nothing is known of some states.</summary>
    /// <param name="state">The mean. Its diffuse entries have no effect.</param>
    /// <param name="covariance">The covariance. Its diffuse rows and columns have no effect, and may be zero.</param>
    /// <param name="diffuse">The indices, from 0, of the states of which nothing is known.</param>
    public static InitialState PartlyDiffuse(
        ReadOnlySpan<double> state, CovarianceView covariance, ReadOnlySpan<int> diffuse) =>
        new(state, covariance, diffuse);

    /// <summary>A start at which nothing is known of some states, and the others are stationary.</summary>
    /// <param name="diffuse">
    /// The indices, from 0, of the states of which nothing is known. The transition must not carry them into the
    /// others.
    /// </param>
    public static InitialState StationaryExcept(ReadOnlySpan<int> diffuse) =>
        new(stationary: true, Sorted(diffuse, RiccatiLimits.MaxStates));

    /// <summary>This start for a model of some size. A stationary one is still to be solved for.</summary>
    internal Start For(int states, Store store)
    {
        Start start = _start;
        if (!start.Mean.IsAbsent)
            Check.Length(start.Mean.Rows, states, "The initial state");
        else if (!start.IsStationary)
            (start.Mean, start.Covariance) = (Block.Take(store, states), Block.Take(store, states, states));
        start.Unknowns = _diffuse?.Length ?? states;
        start.Diffuse = (int*)store.Take(start.Unknowns);
        for (int k = 0; k < start.Unknowns; k++)
            Check.Range(start.Diffuse[k] = _diffuse?[k] ?? k, 0, states - 1, "diffuse");
        return start;
    }

    private static int[] Sorted(ReadOnlySpan<int> diffuse, int states)
    {
        int[] sorted = [.. diffuse];
        Array.Sort(sorted);
        for (int i = 0; i < sorted.Length; i++)
        {
            Check.Range(sorted[i], 0, states - 1, nameof(diffuse));
            if (i > 0 && sorted[i] == sorted[i - 1])
                throw new ArgumentException($"diffuse names state {sorted[i]} twice.", nameof(diffuse));
        }

        return sorted;
    }
}
