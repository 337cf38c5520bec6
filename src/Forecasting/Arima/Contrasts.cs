namespace Riccati.Forecasting;

/// <summary>
/// Differences across gaps: as many independent combinations of the observed values as there are that vanish on
/// whatever differencing removes. They take O(N) at any period, where a filter would take O(N r) or more.
/// </summary>
/// <remarks>
/// With D seasonal and d plain differences, what is removed is a polynomial of degree below D at each place of the
/// season, and the powers of t from D to D + d - 1. A pass eliminates one power: from each row it subtracts the
/// multiple of the row before that cancels it, and the first row is used up. In the first D passes the row before is
/// that of the same place. Without gaps every multiple is 1, and these are the ordinary differences.
/// </remarks>
internal sealed class Contrasts
{
    private const int UsedUp = -1, Unchanged = -2;

    private readonly List<(int Pivot, double Multiple)[]> _passes = [];

    /// <param name="values">The series, of which only the places of the gaps matter.</param>
    /// <param name="form">The differences.</param>
    public Contrasts(ReadOnlySpan<double> values, ArimaForm form)
    {
        int[] times = new int[values.Length - values.Count(double.NaN)];
        for (int t = 0, row = 0; t < values.Length; t++)
        {
            if (!double.IsNaN(values[t]))
                times[row++] = t;
        }

        int[] observed = times;
        int middle = values.Length / 2;
        for (int power = 0; power < form.SeasonalDifferences + form.Differences; power++)
        {
            double[] basis = RunPasses([.. observed.Select(t => Math.Pow(t - middle, power))]);
            int[] last = [.. Enumerable.Repeat(UsedUp, power < form.SeasonalDifferences ? form.Period : 1)];
            var pass = new (int Pivot, double Multiple)[basis.Length];
            for (int row = 0; row < pass.Length; row++)
            {
                ref int before = ref last[times[row] % last.Length];
                if (Math.Abs(basis[row]) < 1e-9)
                    pass[row] = (Unchanged, 0);
                else
                    (pass[row], before) = ((before, before == UsedUp ? 0 : basis[row] / basis[before]), row);
            }

            _passes.Add(pass);
            times = [.. times.Where((_, row) => pass[row].Pivot != UsedUp)];
        }

        Count = times.Length;
    }

    /// <summary>The number of contrasts, which is the number of values that count in the likelihood.</summary>
    public int Count { get; }

    /// <summary>The contrasts of a column that has NaN at the series' gaps.</summary>
    public ReadOnlySpan<double> Apply(double[] column) => RunPasses([.. column.Where(value => !double.IsNaN(value))]);

    private double[] RunPasses(double[] rows)
    {
        foreach ((int Pivot, double Multiple)[] pass in _passes)
        {
            var next = new List<double>(rows.Length);
            for (int row = 0; row < rows.Length; row++)
            {
                // The division keeps the row after a long gap from outweighing all the others.
                (int pivot, double multiple) = pass[row];
                if (pivot == Unchanged)
                    next.Add(rows[row]);
                else if (pivot != UsedUp)
                    next.Add((rows[row] - multiple * rows[pivot]) / Math.Max(1, Math.Abs(multiple)));
            }

            rows = [.. next];
        }

        return rows;
    }
}
