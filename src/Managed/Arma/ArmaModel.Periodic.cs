using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

public sealed partial class ArmaModel
{
    private readonly PeriodicTerms? _periodic;
    private double[]? _varianceAndMean;

    // The coefficients hold a row for each season: its AR and then its MA part.
    private ArmaModel(
        ArimaOrder order, double[] coefficients, ReadOnlySpan<double> variances, ReadOnlySpan<double> means)
    {
        (Order, Shape, _coefficients, Variance, Mean) =
            (order, ArmaSetup.Shape(order, default), coefficients, double.NaN, double.NaN);
        int period = variances.Length, width = order.Ar + order.Ma;
        for (int season = 0; season < period; season++)
        {
            if (!(variances[season] >= 0 && double.IsFinite(variances[season])))
                throw new ArgumentException(
                    Invariant($"variances[{season}] is {variances[season]}; expected a finite number, zero or more."),
                    nameof(variances));
            if (!means.IsEmpty && !(Math.Abs(means[season]) < ArmaState.LargestValue))
                throw new ArgumentException(
                    Invariant($"means[{season}] is {means[season]}; expected a finite number below 1e150 in size."),
                    nameof(means));
        }

        _periodic = new(
            new(coefficients, period, order.Ar, width), new(coefficients.AsSpan(order.Ar), period, order.Ma, width),
            variances, means);
    }

    /// <summary>
    /// The steps after which the coefficients repeat. It is 1 for any ARIMA model, even a seasonal one.
    /// </summary>
    public int Period => _periodic?.System.Period ?? 1;

    /// <summary>The noise variance of each of the <see cref="Period"/> seasons.</summary>
    public ReadOnlySpan<double> Variances => _periodic is null ? VarianceAndMean.AsSpan(0, 1) : _periodic.Variances;

    /// <summary>The mean of each of the <see cref="Period"/> seasons.</summary>
    public ReadOnlySpan<double> Means => _periodic is null ? VarianceAndMean.AsSpan(1) : _periodic.Means;

    private double[] VarianceAndMean => _varianceAndMean ??= [Variance, Mean];

    /// <summary>Creates a periodic ARMA model, whose coefficients, variance and mean change with the season.</summary>
    /// <remarks>
    /// Value t, from 0, is in season t mod period. With w[t] the value less its season's mean, and the row of t's
    /// season, w[t] = Σ ar[j] w[t-j] + e[t] + Σ ma[j] e[t-j]. A single season may be explosive. One season gives a
    /// plain ARMA model.
    /// </remarks>
    /// <param name="ar">A row of autoregressive coefficients for each season, from lag 1; or no rows.</param>
    /// <param name="ma">A row of moving-average coefficients for each season, from lag 1; or no rows.</param>
    /// <param name="variances">The variance of e in each season. Their number is the period.</param>
    /// <param name="means">The mean of the series in each season; or empty for zeros.</param>
    /// <exception cref="ArgumentException">The rows differ in length, or are not one a season.</exception>
    /// <exception cref="RiccatiException">The model is not periodically stationary.</exception>
    public static ArmaModel Periodic(
        IReadOnlyList<IReadOnlyList<double>> ar,
        IReadOnlyList<IReadOnlyList<double>> ma,
        ReadOnlySpan<double> variances,
        ReadOnlySpan<double> means = default)
    {
        int period = variances.Length;
        Check.Range(period, 1, RiccatiLimits.MaxPeriod, "The number of variances");
        Check.LengthOrEmpty(means.Length, period, nameof(means));
        var order = new ArimaOrder(RowLength(ar, period, nameof(ar)), 0, RowLength(ma, period, nameof(ma)));
        int width = order.Ar + order.Ma;
        Check.Memory((double)period * width, "The model");
        var coefficients = new double[period * width];
        for (int season = 0, at = 0; season < period; season++)
        {
            for (int j = 0; j < width; j++)
                coefficients[at++] = j < order.Ar ? ar[season][j] : ma[season][j - order.Ar];
        }

        return period == 1
            ? new(order, default, coefficients, variances[0], means.IsEmpty ? 0 : means[0])
            : new(order, coefficients, variances, means);
    }

    /// <summary>The same model for a series that begins in another season, which becomes season 0.</summary>
    /// <param name="season">
    /// How many steps after season 0 the series begins. Any number will do, a negative one too.
    /// </param>
    public ArmaModel StartingAt(long season)
    {
        int period = Period, first = (int)((season % period + period) % period);
        static double[] Rotate(ReadOnlySpan<double> values, int by) => [.. values[by..], .. values[..by]];
        if (first == 0)
            return this;
        double[] coefficients = Rotate(_coefficients, first * (Order.Ar + Order.Ma));
        return new(Order, coefficients, Rotate(Variances, first), Rotate(Means, first));
    }

    private static int RowLength(IReadOnlyList<IReadOnlyList<double>> rows, int period, string name)
    {
        ArgumentNullException.ThrowIfNull(rows, name);
        if (rows.Count != 0 && rows.Count != period)
            throw new ArgumentException(
                $"{name} has {rows.Count} rows; expected {period}, one for each season's variance.", name);
        for (int season = 0; season < rows.Count; season++)
        {
            IReadOnlyList<double> row = rows[season]
                ?? throw new ArgumentNullException(name, $"{name}[{season}] is null.");
            if (row.Count != rows[0].Count)
            {
                throw new ArgumentException(
                    $"The rows of {name} are of unequal length: {name}[0] has {rows[0].Count} coefficients and "
                    + $"{name}[{season}] has {row.Count}. Pad the shorter rows with zeros.",
                    name);
            }

            for (int j = 0; j < row.Count; j++)
            {
                if (!double.IsFinite(row[j]))
                    throw new ArgumentException(
                        Invariant($"{name}[{season}][{j}] is {row[j]}; expected a finite number."), name);
            }
        }

        return rows.Count == 0 ? 0 : rows[0].Count;
    }

    private static ArmaModel ReadPeriodic(ref SnapshotReader reader, int period)
    {
        var order = new ArimaOrder(
            reader.ReadCount(RiccatiLimits.MaxStates), 0, reader.ReadCount(RiccatiLimits.MaxStates));
        long count = (long)period * (order.Ar + order.Ma), states = PeriodicSetup.States(order.Ar, order.Ma);

        // The filter's covariance follows, so a short snapshot cannot make the start take long.
        reader.Require(8 * (count + 2 * period + states * (states + 1) / 2));
        double[] variances = new double[period], means = new double[period], coefficients = new double[count];
        reader.Read(variances);
        reader.Read(means);
        reader.Read(coefficients);
        return new(order, coefficients, variances, means);
    }

    private void WritePeriodic(ref SnapshotWriter writer)
    {
        foreach (int count in (ReadOnlySpan<int>)[Period, Order.Ar, Order.Ma])
            writer.WriteInteger(count);
        writer.Write(Variances);
        writer.Write(Means);
        writer.Write(_coefficients);
    }

    private bool HasSameSeasons(ArmaModel other) => Period == other.Period
        && (_periodic is null || (Variances.SequenceEqual(other.Variances) && Means.SequenceEqual(other.Means)));

    private static unsafe Likelihood PeriodicLikelihood(
        PeriodicTerms terms, ReadOnlySpan<double> series, ArmaOptions options)
    {
        Likelihood result = new PeriodicLikelihood(terms.System, terms.Stationary, series, options).Run();
        GC.KeepAlive(terms);
        if (result.Status == RiccatiStatus.Success)
            return result;
        ArmaSetup.CheckValues(series, nameof(series));
        throw result.Status == RiccatiStatus.NotFinite && terms.Variances.Contains(0)
            ? new RiccatiException(
                RiccatiStatus.SingularInnovation, "A season of variance zero has a value other than the one predicted.")
            : ArmaSetup.Failure(result.Status);
    }
}
