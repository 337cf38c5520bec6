using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>An index in a term's table.</summary>
internal readonly record struct TermEntry(TermTable Table, int Index);

/// <summary>The caller's builder, with what is known of how each parameter enters its models.</summary>
/// <remarks>
/// Most parameters are simply entries of the terms. If the caller does not say so, moving each in turn shows it. The
/// gradient in such a parameter is the sum of its entries'. For any other, the builder is differenced at each point.
/// </remarks>
internal sealed class ModelBuilder
{
    private readonly Func<ReadOnlySpan<double>, StateSpaceModel> _build;
    private readonly SearchMonitor _monitor;
    private readonly HashSet<TermTable> _computed = [];
    private double[][]? _before, _after;

    /// <param name="build">The builder.</param>
    /// <param name="parameters">Its parameters.</param>
    /// <param name="first">Its model at their starts.</param>
    /// <param name="rows">The rows of the data.</param>
    /// <param name="monitor">Can stop the work.</param>
    /// <param name="findsEntries">Whether any parameter may be taken for entries.</param>
    public ModelBuilder(
        Func<ReadOnlySpan<double>, StateSpaceModel> build, StateSpaceParameter[] parameters, StateSpaceModel first,
        int rows, SearchMonitor monitor, bool findsEntries)
    {
        (_build, Parameters, First, _monitor, Terms) = (build, parameters, first, monitor, new(first, rows));
        Entries = [.. parameters.Select(parameter => parameter.Min == parameter.Max ? []
            : findsEntries && parameter.Entries is { Count: > 0 } ? Declared(parameter)
            : null)];
        if (findsEntries && Entries.Contains(null))
            FindEntries();
        foreach ((TermTable table, int index) in Entries.SelectMany(entries => entries ?? []))
            table.Want(index);
        OnlyReplaces = !Entries.Contains(null) && Terms.CanReplace;
    }

    public StateSpaceParameter[] Parameters { get; }

    public StateSpaceModel First { get; }

    public TermTables Terms { get; }

    /// <summary>The entries that each parameter is, mirror images included; null if it enters in another way.</summary>
    public TermEntry[]?[] Entries { get; }

    /// <summary>Whether every model is the first with some terms replaced, so that no other need be built.</summary>
    public bool OnlyReplaces { get; }

    /// <summary>Whether the builder computes some of a term from the parameters.</summary>
    public bool Computes(TermTable table) => _computed.Contains(table);

    /// <summary>Whether a parameter is nothing but entries on the diagonals of Q and R.</summary>
    public bool IsVariance(int parameter) =>
        Entries[parameter] is { Length: > 0 } entries && entries.All(entry => entry.Table.IsVariance(entry.Index));

    /// <summary>The model at a point; null if there is none.</summary>
    public StateSpaceModel? TryBuild(ReadOnlySpan<double> point)
    {
        _monitor.ThrowIfCancelled();
        try
        {
            return _build(point);
        }
        catch (RiccatiException error) when (error.Status != RiccatiStatus.TooLarge)
        {
            return null;
        }
        catch (ArgumentException)
        {
            // The builder took the starts, so it is these values that it refuses, as when an exponential overflows.
            return null;
        }
    }

    /// <summary>Writes the parameters into their entries.</summary>
    public void Place(ReadOnlySpan<double> point)
    {
        for (int i = 0; i < Entries.Length; i++)
        {
            foreach ((TermTable table, int index) in Entries[i] ?? [])
                table.Values[index] = point[i];
        }
    }

    /// <summary>Whether the builder's model at a point is the one that the entries led the search to expect.</summary>
    public bool Confirms(ReadOnlySpan<double> point, StateSpaceModel? model)
    {
        if (model is null || !Terms.Fits(model))
            return model is not null && Entries.All(entries => entries is null or []);
        Place(point);
        double[][] built = _before ??= Terms.Copy();
        Terms.TryRead(model, built);
        if (!Entries.Contains(null))
            return Terms.All.All(table => NextChange(table, table.Values, built[(int)table.Term], -1) < 0);

        // The other parameters have changed the terms too, so each one that was taken for entries is moved again.
        _after ??= Terms.Copy();
        double[] moved = [.. point];
        return Enumerable.Range(0, moved.Length).Where(i => Entries[i] is { Length: > 0 })
            .OrderBy(i => Parameters[i].Min < 0).All(i => Move(moved, i) is { } entries
                && (entries.Length == 0 || entries.ToHashSet().SetEquals(Entries[i]!)));
    }

    /// <summary>
    /// Finds the derivative of log L in a parameter from the terms' gradient, by central differences of the builder.
    /// It is NaN if there is no model on one side. False if the gradient lacks a term, for which there is now room.
    /// </summary>
    public bool TryDifference(double[] point, int i, double step, out double derivative)
    {
        double centre = point[i], above = centre + step, below = centre - step;
        (_before, _after, derivative) = (_before ?? Terms.Copy(), _after ?? Terms.Copy(), double.NaN);
        bool built = above > below && TryRead(point, i, above, _after) && TryRead(point, i, below, _before);
        point[i] = centre;
        if (!built)
            return true;

        double sum = 0;
        bool complete = true;
        foreach (TermTable table in Terms.All)
        {
            double[] after = _after[(int)table.Term], before = _before[(int)table.Term];
            for (int index = -1; (index = NextChange(table, before, after, index)) >= 0;)
                sum += (complete &= table.Want(index)) ? table.GradientAt(index) * (after[index] - before[index]) : 0;
        }

        derivative = sum / (above - below);
        return complete;
    }

    private static int NextChange(TermTable table, double[] before, double[] after, int index)
    {
        do index += 1 + before.AsSpan(index + 1).CommonPrefixLength(after.AsSpan(index + 1));
        while (index < before.Length && table.Holds(after, index, before[index]));
        return index < before.Length ? index : -1;
    }

    private bool TryRead(double[] point, int i, double value, double[][] values)
    {
        point[i] = value;
        return value >= Parameters[i].Min && value <= Parameters[i].Max && _monitor.Allows(default)
            && Terms.TryRead(TryBuild(point), values);
    }

    private TermEntry[] Declared(StateSpaceParameter parameter)
    {
        HashSet<TermEntry> found = [];
        foreach ((StateSpaceTerm term, int row, int column, int? step) in parameter.Entries!)
        {
            ArgumentException Error(FormattableString cause) => new(
                $"The parameter {parameter.Name} has the entry {term}[{row}, {column}]"
                + $"{(step is null ? "" : $" of step {step}")}, but {Invariant(cause)}.");

            TermTable table = Enum.IsDefined(term) ? Terms[term] : throw Error($"there is no such term");
            if (table.Count == 0)
                throw Error($"a stationary start follows from the other terms");
            if (row < 0 || row >= table.Rows || column < 0 || column >= table.Columns)
                throw Error($"that term is {table.Rows} by {table.Columns}");
            if (step is < 0 or > 0 && table.Count == 1)
                throw Error($"that term is the same at every step");
            if (step < 0 || step >= table.Count)
                throw Error($"that term has {table.Count} steps");
            for (int at = step ?? 0; at < Math.Min(step + 1 ?? int.MaxValue, table.Steps); at++)
            {
                int index = table.Index(at, row, column);
                if (!table.Holds(table.Values, index, parameter.Start, tolerance: 1e-9))
                    throw Error($"at its start of {parameter.Start} the builder put {table.Values[index]} there");
                found.Add(new(table, index));
                if (table.IsCovariance)
                    found.Add(new(table, table.Index(at, column, row)));
            }
        }

        return [.. found];
    }

    // Each parameter stays where it was moved to. A product with one that started at zero shows in the second round.
    private void FindEntries()
    {
        double[] point = [.. Parameters.Select(parameter => parameter.Start)];

        // A covariance cannot move before its variances have left zero.
        int[] unknown = [.. Enumerable.Range(0, point.Length).Where(i => Entries[i] is null)
            .OrderBy(i => Parameters[i].Min < 0)];
        (_before, _after) = (Terms.Copy(), Terms.Copy());
        for (int round = 0; round < 2 && Entries.Contains(null); round++)
        {
            foreach (int i in unknown)
            {
                bool isOpen = round == 0 || Entries[i] is not null;
                Entries[i] = Move(point, i) is { Length: > 0 } entries && isOpen ? entries : null;
            }
        }
    }

    /// <summary>Moves a parameter a little, and returns the entries that followed it; null if others changed.</summary>
    private TermEntry[]? Move(double[] point, int i)
    {
        // A singular covariance stays valid if its variances rise by more than its other entries move.
        double from = point[i], step = (Parameters[i].Min < 0 ? 1e-5 : 1e-3) * (from == 0 ? 1 : Math.Abs(from));
        for (int attempt = 0; attempt < 8; attempt++)
        {
            if (!TryRead(point, i, from + step, _after!) && !TryRead(point, i, from - step, _after!))
            {
                step /= 1e4;
                continue;
            }

            List<TermEntry> changed = [];
            bool followed = true;
            foreach (TermTable table in Terms.All)
            {
                double[] before = _before![(int)table.Term], after = _after![(int)table.Term];
                for (int index = -1; (index = NextChange(table, before, after, index)) >= 0;)
                {
                    changed.Add(new(table, index));
                    followed &= table.Holds(before, index, from) && table.Holds(after, index, point[i]);
                }
            }

            // From zero, the step may have been lost in the rounding of a large Q.
            if (changed.Count == 0 && from == 0 && (step *= 1e4) < Terms[StateSpaceTerm.ProcessNoise].Values.Max())
                continue;
            foreach ((TermTable table, int index) in followed ? [] : changed)
            {
                _computed.Add(table);
                table.Want(index);
            }

            (_before, _after) = (_after, _before);
            return followed ? [.. changed] : null;
        }

        point[i] = from;
        return [];
    }
}
