namespace Riccati.Forecasting;

/// <summary>Finds the parts of a model's covariances that can be searched through a factor.</summary>
/// <remarks>
/// Such a part has a parameter of its own in each entry off the diagonal that is not zero, and an order in which its
/// factor has no other entries. Any other is searched as it stands, with indefinite points rejected.
/// </remarks>
internal static class CovarianceBlocks
{
    public static CovarianceBlock[] Find(ModelBuilder builder)
    {
        Dictionary<TermEntry, int> owners = [];
        HashSet<(TermTable Table, int Step)> correlated = [];
        foreach ((int parameter, TermEntry[]? entries) in builder.Entries.Index())
        {
            foreach (TermEntry entry in entries ?? [])
            {
                if (!entry.Table.IsCovariance || builder.Computes(entry.Table))
                    continue;
                owners[entry] = parameter;
                if (entry.Table.Place(entry.Index) is var (step, row, column) && row != column)
                    correlated.Add((entry.Table, step));
            }
        }

        // A block that returns in another season or term is left to its first appearance.
        List<CovarianceBlock> blocks = [];
        HashSet<int> covariances = [];
        List<int> variances = [];
        foreach (CovarianceBlock block in correlated.SelectMany(matrix => In(matrix.Table, matrix.Step, owners)))
        {
            int[] own = [.. block.Covariances], diagonal = [.. Enumerable.Range(0, block.Size).Select(block.Variance)];
            int unused = own.Except(covariances).Except(variances).Except(diagonal).Count();
            if (unused < own.Length || covariances.Overlaps(diagonal))
                continue;
            blocks.Add(block);
            covariances.UnionWith(own);
            variances.AddRange(diagonal);
        }

        foreach (CovarianceBlock block in blocks)
        {
            for (int i = 0; i < block.Size; i++)
            {
                int variance = block.Variance(i);
                block.HasAngles[i] = variance < 0 || variances.Count(other => other == variance) > 1
                    || builder.Parameters[variance] is not { Min: <= 0, Max: double.PositiveInfinity };
            }
        }

        return [.. blocks];
    }

    private static IEnumerable<CovarianceBlock> In(TermTable table, int step, Dictionary<TermEntry, int> owners)
    {
        int Owner(int i, int j) => owners.GetValueOrDefault(new(table, table.Index(step, i, j)), -1);
        bool Linked(int i, int j) => Owner(i, j) >= 0 || !table.Holds(table.Values, table.Index(step, i, j), 0);

        for (List<int> left = [.. Enumerable.Range(0, table.Rows)]; left.Count > 0;)
        {
            List<int> group = [left[0]];
            for (int next = 0; next < group.Count; next++)
                group.AddRange([.. left.Except(group).Where(other => Linked(group[next], other))]);
            left.RemoveAll(group.Contains);
            bool free = group.All(i => group.All(j => i == j || Owner(i, j) >= 0 || !Linked(i, j)));
            if (group.Count > 1 && free && EliminationOrder(group, Linked) is { } order)
            {
                yield return new(
                    [.. order.Select((i, place) => order.Take(place + 1).Select(j => Owner(i, j)).ToArray())],
                    [.. order.Select(i => table.Values[table.Index(step, i, i)])]);
            }
        }
    }

    // Eliminating a variable links its neighbours, so it fills no zero if they are all linked already.
    private static List<int>? EliminationOrder(List<int> left, Func<int, int, bool> linked)
    {
        List<int> order = [];
        while (left.Count > 0)
        {
            int next = left.FindIndex(i => left.FindAll(j => j != i && linked(i, j)) is var near
                && near.All(j => near.All(k => j == k || linked(j, k))));
            if (next < 0)
                return null;
            order.Add(left[next]);
            left.RemoveAt(next);
        }

        return order;
    }
}
