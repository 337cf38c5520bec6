namespace Riccati.Tests;

/// <summary>Holds each kind of result to a belief of the reference.</summary>
/// <remarks>NaN is right for what is undetermined, and an empty result is one that was not asked for.</remarks>
internal readonly record struct Checks(Trial Trial, Belief Belief)
{
    /// <summary>The error that a gain may have moves a mean in proportion to an outlier.</summary>
    public double Leverage => Math.Max(1, Belief.Surprise / 5);

    public void Means(string name, Variable[] expected, ReadOnlySpan<double> actual)
    {
        for (int i = 0; i < actual.Length; i++)
        {
            if (IsNumber(new(name, i), expected[i], actual[i]))
                Trial.Near("mean", new(name, i), expected[i].Mean, Tolerance.Scale(expected[i]) * Leverage, actual[i]);
        }
    }

    /// <summary>Each value less its prediction.</summary>
    public void Innovations(string name, Variable[] outputs, double[] values, ReadOnlySpan<double> actual) =>
        Means(name, Make(outputs.Length, i => double.IsNaN(values[i])
            ? new Variable(0, [], [1])
            : outputs[i].WithMean(values[i] - outputs[i].Mean)), actual);

    public void Variances(string name, Variable[] expected, ReadOnlySpan<double> actual)
    {
        for (int i = 0; i < actual.Length; i++)
        {
            if (IsNumber(new(name, i), expected[i], actual[i]))
                Entry(new(name, i), expected[i], expected[i], actual[i]);
        }
    }

    public void Forecasts(Variable[] expected, double[] values, double[] errors)
    {
        Means("forecast", expected, values);
        Variances("squared standard error", expected, [.. errors.Select(error => error * Math.Abs(error))]);
    }

    public void Covariance(string name, Variable[] expected, double[] actual)
    {
        int n = actual.Length == 0 ? 0 : expected.Length;
        int[] known = [.. Enumerable.Range(0, n).Where(Checked(name, expected, actual))];
        foreach (int i in known)
        {
            foreach (int j in known.Where(j => j <= i))
            {
                Entry(new(name, i, j), expected[i], expected[j], actual[i * n + j]);
                if (!actual[j * n + i].Equals(actual[i * n + j]))
                    Entry(new(name, j, i), expected[i], expected[j], actual[j * n + i]);
            }
        }
    }

    /// <summary>A singular covariance has many triangular factors, so a factor is judged by its square.</summary>
    public void Factor(string name, Variable[] expected, double[] actual)
    {
        int n = expected.Length;
        Covariance($"square of {name}", expected, Make(n * n, at =>
            Enumerable.Range(0, Math.Min(at / n, at % n) + 1).Sum(k => At(at / n, k) * At(at % n, k))));
        Trial.Require(!actual.Where((entry, at) => at % n > at / n && Math.Abs(entry) > 0).Any(), "not triangular");

        double At(int row, int column) => actual[row * n + column];
    }

    /// <summary>Durbin and Koopman's diffuse likelihood, in which every observation counts.</summary>
    public void Likelihood(Likelihood actual) => Sums(Belief.Logs + Belief.DiffuseLogs, Belief.Observations, 1, actual);

    /// <summary>That of a differenced series, whose sums are in units of the noise's variance.</summary>
    public void ArmaLikelihood(Likelihood actual, double variance)
    {
        if (Belief.Observations > Belief.Resolved)
            Sums(Belief.Logs, Belief.Observations - Belief.Resolved, variance, actual);
    }

    /// <summary>A sum of squared normals, or of logarithms, may have the base error in each of its terms.</summary>
    public void Sum(Label label, Real expected, Real scale, double actual)
    {
        // Twins that have lost every digit of a variance no longer bound the error in a square.
        if (!Belief.IsDoubtful && (Belief.Logs + Belief.DiffuseLogs).Spread < 1
            && Tolerance.Of(expected, 0) <= scale.Value)
            Trial.Near("likelihood", label, expected, scale.Value, actual);
    }

    private void Sums(Real logs, long count, double variance, Likelihood actual)
    {
        Trial.Require(actual.Observations == count || Belief.IsDoubtful, "wrong count of observations",
            $"{actual.Observations}, expected {count}");
        Real squares = Belief.Squares, total = -0.5 * (count * Math.Log(2 * Math.PI) + logs + squares);
        Sum("sum of squares", squares, count + squares, actual.SumOfSquares / variance);
        Sum("sum of log variances", logs, count, actual.SumOfLogVariances + count * Math.Log(variance));
        Sum("log L", total, count + squares, actual.LogLikelihoodAt(variance));
    }

    private void Entry(Label label, Variable row, Variable column, double actual) => Trial.Near(
        "variance", label, row == column ? row.Variance : row.Covariance(column),
        Tolerance.Scale(row, column), actual);

    private Func<int, bool> Checked(string name, Variable[] expected, double[] matrix)
    {
        Checks checks = this;
        return i => checks.IsNumber(new(name, i, i), expected[i], matrix[i * (expected.Length + 1)]);
    }

    private bool IsNumber(Label label, Variable expected, double actual)
    {
        if (Belief.IsDoubtful || expected.IsDoubtful)
            return false;
        if (!expected.IsDetermined && !double.IsNaN(actual))
            throw Trial.Failed("number for what is undetermined", $"{label} is {actual:R}");
        return expected.IsDetermined;
    }
}
