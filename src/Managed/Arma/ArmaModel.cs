using Riccati.Kernel;

namespace Riccati;

/// <summary>An ARMA, seasonal ARIMA or periodic ARMA model. It is immutable, so threads can share it.</summary>
/// <remarks>With w the series less its mean, and differenced: w[t] = Σ ar[j] w[t-j] + e[t] + Σ ma[j] e[t-j].</remarks>
public sealed partial class ArmaModel
{
    private readonly double[] _coefficients;

    /// <summary>Creates an ARMA model.</summary>
    /// <param name="ar">The autoregressive coefficients, from lag 1.</param>
    /// <param name="ma">The moving-average coefficients, from lag 1. They need not be invertible.</param>
    /// <param name="variance">The variance of the noise e.</param>
    /// <param name="mean">The mean of the series.</param>
    /// <exception cref="RiccatiException">The model is not stationary.</exception>
    public ArmaModel(ReadOnlySpan<double> ar, ReadOnlySpan<double> ma, double variance = 1, double mean = 0)
        : this(new ArimaOrder(ar.Length, 0, ma.Length), default, Join(ar, ma), variance, mean)
    {
    }

    private ArmaModel(ArimaOrder order, SeasonalOrder seasonal, double[] coefficients, double variance, double mean)
    {
        Shape = ArmaSetup.Shape(order, seasonal);
        Check.Length(coefficients, Shape.Coefficients);
        Check.Finite(coefficients);
        if (variance != 0)
            Check.Positive(variance);
        if (!(Math.Abs(mean) < ArmaState.LargestValue))
            throw new ArgumentOutOfRangeException(nameof(mean), mean, "Expected a finite mean.");
        (Order, SeasonalOrder, _coefficients, Variance, Mean) = (order, seasonal, coefficients, variance, mean);

        // With no data, a likelihood does the start and nothing else.
        SingleLikelihood call = Call(default, ArmaOptions.Default);
        RiccatiStatus status = Simd.Run<SingleLikelihood, Likelihood>(ref call).Status;
        if (status != RiccatiStatus.TooFewValues)
            throw ArmaSetup.Failure(status);
    }

    /// <summary>The plain order.</summary>
    public ArimaOrder Order { get; }

    /// <summary>The seasonal order.</summary>
    public SeasonalOrder SeasonalOrder { get; }

    /// <summary>
    /// The coefficients: AR, MA, seasonal AR, seasonal MA. A periodic model has AR and MA for each season in turn.
    /// </summary>
    public ReadOnlySpan<double> Coefficients => _coefficients;

    /// <summary>The variance of the noise; NaN for a periodic model, which has <see cref="Variances"/>.</summary>
    public double Variance { get; }

    /// <summary>
    /// The mean of the series. Differencing removes it. NaN for a periodic model, which has <see cref="Means"/>.
    /// </summary>
    public double Mean { get; }

    internal ArmaShape Shape { get; }

    /// <summary>Creates a seasonal ARIMA model.</summary>
    /// <param name="order">The plain order.</param>
    /// <param name="seasonal">The seasonal order; <c>default</c> for none.</param>
    /// <param name="coefficients">AR, MA, seasonal AR, seasonal MA.</param>
    /// <param name="variance">The variance of the noise.</param>
    /// <param name="mean">The mean of the series.</param>
    /// <exception cref="RiccatiException">The differenced model is not stationary.</exception>
    public static ArmaModel Arima(
        ArimaOrder order, SeasonalOrder seasonal, ReadOnlySpan<double> coefficients, double variance = 1,
        double mean = 0) =>
        new(order, seasonal, coefficients.ToArray(), variance, mean);

    /// <summary>The likelihood of a series, at the model's variance. It allocates nothing.</summary>
    /// <remarks>The values that differencing uses up do not count, wherever gaps put them.</remarks>
    /// <param name="series">The values, oldest first and not differenced; NaN marks a missing one.</param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    public Likelihood Likelihood(ReadOnlySpan<double> series, ArmaOptions? options = null) => _periodic is null
        ? Call(series, options ?? ArmaOptions.Default).RunOrThrow(nameof(series))
        : PeriodicLikelihood(_periodic, series, options ?? ArmaOptions.Default);

    /// <summary>Creates a filter that takes one value at a time.</summary>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    public ArmaFilter CreateFilter(ArmaOptions? options = null) =>
        new(this, options ?? ArmaOptions.Default, Simd.Count);

    /// <summary>
    /// Draws a Gaussian series that starts in the stationary distribution, with zeros before any differences.
    /// </summary>
    /// <param name="series">Receives the values.</param>
    /// <param name="seed">The same seed gives the same series, to rounding, on any machine.</param>
    public void Simulate(Span<double> series, long seed)
    {
        int degree = Shape.DifferenceDegree;
        ArmaFilter filter = (degree == 0 ? this : WithoutDifferences()).CreateFilter();
        var normals = new NormalSource(seed);
        foreach (ref double value in series)
        {
            Innovation next = filter.Score(double.NaN);
            value = next.Prediction + Math.Sqrt(next.Variance) * normals.Next();
            filter.Update(value);
        }

        Shape.Accumulate(series);
    }

    internal ArmaEngine CreateEngine(ArmaOptions options, int lanes)
    {
        if (_periodic is not null)
            return PeriodicEngineCall.Create(_periodic, options, lanes);
        var call = new EngineCall(this, options);
        return Simd.Run<EngineCall, ArmaEngine>(ref call, lanes);
    }

    internal bool IsSameAs(ArmaModel other) => ReferenceEquals(this, other) ||
        (Shape == other.Shape && Variance.Equals(other.Variance) && Mean.Equals(other.Mean) &&
            Coefficients.SequenceEqual(other.Coefficients) && HasSameSeasons(other));

    internal void Write(ref SnapshotWriter writer)
    {
        if (_periodic is not null)
        {
            WritePeriodic(ref writer);
            return;
        }

        // The number of seasons comes first.
        foreach (int count in (ReadOnlySpan<int>)[1, Order.Ar, Order.Differences, Order.Ma])
            writer.WriteInteger(count);
        foreach (int count in (ReadOnlySpan<int>)[SeasonalOrder.Ar, SeasonalOrder.Differences, SeasonalOrder.Ma,
            SeasonalOrder.Period])
            writer.WriteInteger(count);
        writer.Write([Variance, Mean]);
        writer.Write(_coefficients);
    }

    internal static ArmaModel Read(ref SnapshotReader reader, bool hasState = true)
    {
        int most = RiccatiLimits.MaxStates, period = (int)reader.ReadInteger(1, RiccatiLimits.MaxPeriod);
        if (period > 1)
            return ReadPeriodic(ref reader, period);
        var order = new ArimaOrder(reader.ReadCount(most), reader.ReadCount(most), reader.ReadCount(most));
        var seasonal = new SeasonalOrder(
            reader.ReadCount(most), reader.ReadCount(most), reader.ReadCount(most), reader.ReadCount(most));
        (double variance, double mean) = (reader.Read(), reader.Read());
        ArmaShape shape = ArmaSetup.Shape(order, seasonal);
        reader.Require(8L * (hasState ? shape.States : shape.Coefficients));
        var coefficients = new double[shape.Coefficients];
        reader.Read(coefficients);
        return new(order, seasonal, coefficients, variance, mean);
    }

    private static double[] Join(ReadOnlySpan<double> ar, ReadOnlySpan<double> ma)
    {
        Check.Finite(ar);
        Check.Finite(ma);
        return [.. ar, .. ma];
    }

    private ArmaModel WithoutDifferences() => new(
        new(Order.Ar, 0, Order.Ma), new(SeasonalOrder.Ar, 0, SeasonalOrder.Ma, SeasonalOrder.Period), _coefficients,
            Variance, 0);

    private SingleLikelihood Call(ReadOnlySpan<double> series, ArmaOptions options) => new()
    {
        Series = series,
        Shape = Shape,
        Coefficients = _coefficients,
        Mean = Mean,
        Variance = Variance,
        Options = options,
    };

    private readonly struct EngineCall(ArmaModel model, ArmaOptions options) : ILaneCall<ArmaEngine>
    {
        public ArmaEngine Run<T>() where T : unmanaged, ILanes<T> => new ArimaEngine<T>(model, options);
    }
}
