namespace Riccati.Tests;

/// <summary>A seasonal ARIMA or periodic ARMA model as plain numbers.</summary>
/// <param name="Order">The plain order.</param>
/// <param name="Seasonal">The seasonal order.</param>
/// <param name="Coefficients">For each season if it is periodic, or once: AR, MA, seasonal AR, seasonal MA.</param>
/// <param name="Variances">The noise variance of each.</param>
/// <param name="Means">The mean of each.</param>
internal sealed record ArmaCase(
    ArimaOrder Order, SeasonalOrder Seasonal, double[][] Coefficients, double[] Variances, double[] Means)
{
    /// <summary>Where a differenced series starts.</summary>
    public double Level { get; init; }

    public bool IsNearUnitRoot { get; init; }

    /// <summary>What makes it hard, by which failures are classed.</summary>
    public string Kind => Period > 1 ? "periodic"
        : IsNearUnitRoot ? "near a unit root"
        : Order.Differences + Seasonal.Differences > 1 ? "two or more differences" : "ordinary";

    public int Period => Variances.Length;

    public int Differences => Order.Differences + Seasonal.Differences * Seasonal.Period;

    /// <summary>The number of states that the manual counts.</summary>
    public int States => Math.Max(
        Order.Ar + Seasonal.Ar * Seasonal.Period + Differences, Order.Ma + Seasonal.Ma * Seasonal.Period + 1);

    /// <summary>The unit of the likelihood's sums.</summary>
    public double Variance => Period == 1 ? Variances[0] : 1;

    public int Rows => Math.Clamp(3000 / (States + Differences + 8), 60, 250);

    public string Summary => Period > 1 ? $"periodic {Order} of {Period} seasons"
        : $"{Order}{(Seasonal.Period > 1 ? Seasonal : "")} "
            + string.Join(' ', Coefficients[0].Take(8).Select(c => $"{c:G5}"));

    public static (ArimaOrder, SeasonalOrder) DrawOrder(Random random, bool isPlain = false)
    {
        int Lags() => random.Chance(0.9) ? random.Next(4) : random.Size(33);
        var order = new ArimaOrder(Lags(), isPlain ? 0 : random.Pick(0, 0, 0, 1, 1, 2, 2, 3), Lags());
        int period = random.Chance(0.93) ? random.Pick(2, 3, 4, 4, 7, 7, 12) : random.Pick(16, 24, 33);
        int Terms() => period > 7 ? random.Next(2) : random.Pick(0, 0, 1, 1, 2);
        return (order, isPlain || random.Chance(0.65) ? default : new(Terms(), random.Next(2), Terms(), period));
    }

    public static ArmaCase Draw(Random random, (ArimaOrder Plain, SeasonalOrder Seasonal) order)
    {
        (ArimaOrder plain, SeasonalOrder seasonal) = order;
        bool isHard = random.Chance(0.3), isRound = random.Chance(0.15);
        double deviation = random.Pick(1, 1, random.Decades(-3, 3), random.Decades(-50, 50));
        double[] Factor(int count, bool isMa) =>
            isHard && count > 0 && random.Chance(0.5) ? NearUnitRoots(random, count, isMa)
            : isRound ? Make(count, j => random.Pick(0, 0.1, 0.25, 0.4, -0.4) / (j < 5 ? 1 << j : 1024))
            : [.. Polynomial(random, count, count > 3 ? 1.5 / count : 0.9).Select(c => isMa ? -c : c)];
        double[] coefficients =
        [
            .. Factor(plain.Ar, false), .. Factor(plain.Ma, true),
            .. Factor(seasonal.Ar, false), .. Factor(seasonal.Ma, true),
        ];
        double mean = random.Pick(0, 0, 10, 1e6) * deviation * random.Normal();
        return new(plain, seasonal, [coefficients], [deviation * deviation], [mean])
        {
            Level = random.Pick(0, 10, 10, 1e9) * deviation,
            IsNearUnitRoot = isHard,
        };
    }

    /// <summary>A periodic model, of which single seasons may be explosive, and so now and then the whole.</summary>
    public static ArmaCase DrawPeriodic(Random random)
    {
        int period = random.Pick(2, 2, 2, 2, 3, 4, 7, 12), q = random.Pick(0, 1, 1, 2, 5);
        int p = random.Chance(0.8) ? random.Next(6) : random.Pick(random.Size(33), 19);
        double range = random.Pick(0, 0, 0.3, 1, 4), size = random.Pick(0.5, 0.5, 0.8);
        double unit = random.Pick(1, 1, 1, 1, 1e-30, 1e30);
        double[] Season(int _) => Make(p + q, j => size * random.Normal() / Math.Sqrt(j < p ? 1.5 * p : q));

        // Round numbers cancel exactly where others leave rounding errors, so they meet other faults.
        double Variance(int _) => range == 0 ? random.Pick(1, 1, 0.25, 25, 100) : random.Decades(-range, range);
        return new(
            new(p, 0, q),
            default,
            Make(period, Season),
            Make(period, t => unit * unit * Variance(t)),
            Make(period, _ => unit * random.Normal()));
    }

    /// <summary>The coefficients of a stationary autoregression, from partial autocorrelations up to a size.</summary>
    public static double[] Polynomial(Random random, int count, double largest)
    {
        double[] ar = [];
        while (ar.Length < count)
        {
            double partial = random.Between(-largest, largest);
            ar = [.. ar.Zip(ar.Reverse(), (c, mirrored) => c - partial * mirrored), partial];
        }

        return ar;
    }

    public ArmaModel Model() => Period == 1
        ? ArmaModel.Arima(Order, Seasonal, Coefficients[0], Variances[0], Means[0])
        : ArmaModel.Periodic([.. Part(0, Order.Ar)], [.. Part(Order.Ar, Order.Ma)], Variances, Means);

    /// <summary>Some of each season's coefficients.</summary>
    public double[][] Part(int first, int count) => [.. Coefficients.Select(season => season[first..(first + count)])];

    /// <summary>
    /// The reference at the start, or null if the model is not stationary. The state is that of the ARMA part, and
    /// then the earlier values that undo the differences, which start diffuse.
    /// </summary>
    public Track? Reference(Random random)
    {
        int p = Order.Ar, q = Order.Ma, s = Seasonal.Period, m = Differences;
        Real[][] ar = Make(Period, t => Times(Lag(Part(0, p)[t], -1, 1), Lag(Part(p + q, Seasonal.Ar)[t], -1, s)));
        Real[][] ma = Make(
            Period, t => Times(Lag(Part(p, q)[t], 1, 1), Lag(Part(p + q + Seasonal.Ar, Seasonal.Ma)[t], 1, s)));
        Real[] differences = Enumerable.Repeat(1, Order.Differences).Concat(Enumerable.Repeat(s, Seasonal.Differences))
            .Aggregate((Real[])[1], (all, lag) => Times(all, Lag([1], -1, lag)));
        int r = Math.Max(ar[0].Length - 1, ma[0].Length);
        Real[] output = Make(r + m, j => j == 0 ? 1 : j < r ? 0 : -differences[j - r + 1]);
        Affine Move(int t, int n) => new(
            Rows(n, n, (i, j) => i > r ? (j == i - 1 ? 1 : 0)
                : i == r ? output[j]
                : j == 0 ? -ar[(t + i + 1) % Period].ElementAtOrDefault(i + 1)
                : j == i + 1 && j < r ? 1 : 0),
            new Real[n],
            Rows(n, 1, (i, _) =>
                ma[(t + i + 1) % Period].ElementAtOrDefault(i) * ((Real)Variances[(t + 1) % Period]).Sqrt()));
        if (Track.Stationary(Make(Period, t => Move(t, r))) is not Affine start)
            return null;
        return Track.Start(
            Make(Period, t => new Affine([output], [Means[t]], [[]])),
            Make(Period, t => Move(t, r + m)),
            Affine.Constant(
                Make(r + m, i => i < r ? 0 : (Real)Level),
                Rows(r + m, start.Noise[0].Length, (i, j) => i < r ? start.Noise[i][j] : 0)),
            [.. Enumerable.Range(r, m)],
            random);
    }

    /// <summary>A model is refused if it has no stationary start, and may be if its AR part leaves no digit.</summary>
    public Grounds Refusal(Track? start)
    {
        if (start is null)
            return Grounds.Must(RiccatiStatus.NotStationary);
        Real variance = (IsNearUnitRoot ? WithoutMa().Reference(new Random(0))! : start).Belief.State[0].Variance;
        bool hasDigits = variance.Value < 1e15 * Variances.Min() && Tolerance.Of(variance, 0) < variance.Value;
        return Grounds.May(RiccatiStatus.NotStationary, !hasDigits);
    }

    private ArmaCase WithoutMa() => this with
    {
        Order = new(Order.Ar, 0, 0),
        Seasonal = Seasonal.Ar == 0 ? default : new(Seasonal.Ar, 0, 0, Seasonal.Period),
        Coefficients = [[.. Part(0, Order.Ar)[0], .. Part(Order.Ar + Order.Ma, Seasonal.Ar)[0]]],
    };

    /// <summary>One or two real roots near the unit circle, which for an MA part may be on it or inside it.</summary>
    private static double[] NearUnitRoots(Random random, int count, bool isMa)
    {
        double root = random.Pick(1, 1, -1) * (isMa ? random.Pick(0.99, 0.9999, 1, 1.02, 2)
            : random.Chance(0.05) ? 1.01 : random.Pick(0.99, 0.999, 0.9999));
        int repeats = Math.Min(count, random.Next(1, 3));
        Real[] all = Lag(Polynomial(random, count - repeats, 1.0 / count), -1, 1);
        for (int i = 0; i < repeats; i++)
            all = Times(all, Lag([root], -1, 1));
        return [.. all[1..].Select(c => isMa ? c.Value : -c.Value)];
    }

    /// <summary>The polynomial 1 + sign (c[0] B^lag + c[1] B^2lag + ...).</summary>
    private static Real[] Lag(double[] coefficients, int sign, int lag) => Make(1 + coefficients.Length * lag,
        k => k == 0 ? 1 : k % lag == 0 ? sign * Real.Input(coefficients[k / lag - 1]) : 0);

    private static Real[] Times(Real[] a, Real[] b)
    {
        var product = new Real[a.Length + b.Length - 1];
        for (int i = 0; i < a.Length; i++)
            AddMultiple(product.AsSpan(i), a[i], b);
        return product;
    }
}
