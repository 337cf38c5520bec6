using System.Collections.ObjectModel;

namespace Riccati.Cli;

internal enum Content
{
    Empty,
    Numbers,
    Text,
}

/// <summary>One column of a table. A fault in it matters only when its values are asked for.</summary>
/// <param name="name">Its name in the header, or "column" and its number.</param>
/// <param name="number">Its place in the file, from 1.</param>
/// <param name="content">What most of its cells hold.</param>
/// <param name="values">Its numbers, with NaN where one is missing.</param>
/// <param name="fault">Why the numbers cannot be used.</param>
internal sealed class Column(string name, int number, Content content, double[] values, string? fault = null)
{
    public string Name => name;

    public int Number => number;

    public Content Content => content;

    /// <summary>Faults that belong to single rows, and so do not follow the column into other series.</summary>
    public IReadOnlyDictionary<int, string> BadCells { get; init; } = ReadOnlyDictionary<int, string>.Empty;

    public bool IsSound => fault is null && BadCells.Count == 0;

    public double[] Values =>
        IsSound ? values : throw new InputException(fault ?? BadCells.MinBy(cell => cell.Key).Value);

    /// <summary>The same column with other rows.</summary>
    public Column Take(int[] rows) => fault is not null ? this
        : new(name, number, content, Array.ConvertAll(rows, row => values[row]))
        {
            BadCells = (IsSound ? [] : rows).Index().Where(row => BadCells.ContainsKey(row.Item))
                .ToDictionary(row => row.Index, row => BadCells[row.Item]),
        };

    /// <summary>One value for the rows from each start to the next, which is missing if they all are.</summary>
    public Column Merge(int[] starts, Aggregate aggregate)
    {
        if (!IsSound)
            return this;
        var merged = new double[starts.Length - 1];
        for (int k = 0; k < merged.Length; k++)
        {
            (double result, int count) = (double.NaN, 0);
            foreach (double value in values.AsSpan(starts[k]..starts[k + 1]))
            {
                if (double.IsNaN(value))
                    continue;
                result = count++ == 0 || aggregate == Aggregate.Last ? value
                    : aggregate == Aggregate.First ? result
                    : result + value;
            }

            merged[k] = aggregate == Aggregate.Mean ? result / count : result;
        }

        string? overflow = Array.Exists(merged, double.IsInfinity)
            ? $"Column {number} ({Text.Shorten(name)}): the values of a step are too large to add."
            : null;
        return new(name, number, content, merged, overflow);
    }
}
