using Xunit.Sdk;

namespace Riccati.Tests;

/// <summary>The assertions of the other tests must be able to fail.</summary>
public sealed class HelperTests
{
    private const double Infinity = double.PositiveInfinity;

    [Theory]
    [InlineData(Infinity, 1)]
    [InlineData(Infinity, -Infinity)]
    [InlineData(1, Infinity)]
    [InlineData(1, double.NaN)]
    [InlineData(double.NaN, double.NaN)]
    [InlineData(1, 1.01)]
    public void EveryComparisonRefuses(double expected, double actual)
    {
        Assert.Throws<FailException>(() => Approx.Equal(expected, actual, 1e-3));
        Assert.Throws<FailException>(() => Approx.Entrywise([expected], [actual], 1e-3));
        Assert.Throws<FailException>(() => Approx.Covariance([expected], [actual], 1e-3));
    }

    [Fact]
    public void AnInfinityEqualsItselfAndExcusesNoOtherEntry()
    {
        Approx.Equal([Infinity, 1], [Infinity, 1.0001], 1e-3);
        Assert.Throws<FailException>(() => Approx.Equal([Infinity, 1], [Infinity, 2], 1e-3));
    }

    [Fact]
    public void ALargeVarianceHidesNoSmallOne()
    {
        double[] expected = [1e12, 0, 0, 1], wrong = [1e12, 0, 0, 2];
        Approx.Equal(expected, wrong, 1e-9);
        Assert.Throws<FailException>(() => Approx.Entrywise(expected, wrong, 1e-9));
        Assert.Throws<FailException>(() => Approx.Covariance(expected, wrong, 1e-9));
        Approx.Entrywise(expected, [1e12 + 100, 0, 0, 1 + 1e-10], 1e-9);
    }

    [Fact]
    public void ACovarianceCountsAsACorrelation()
    {
        Approx.Covariance([1e12, 0, 0, 1], [1e12, 1e-4, 1e-4, 1], 1e-9);
        Assert.Throws<FailException>(() => Approx.Covariance([1e12, 0, 0, 1], [1e12, 1e-2, 1e-2, 1], 1e-9));
    }

    [Fact]
    public void OnlyAFreshObjectShowsThatItsFirstUseAllocates()
    {
        static void Use(List<int> list) => list.EnsureCapacity(100);
        List<int> warmed = [];
        Allocation.IsZero(() => Use(warmed));
        Allocation.IsZeroAtFirstUse(() => new List<int>(100), Use);
        Assert.Throws<EqualException>(() => Allocation.IsZeroAtFirstUse(() => new List<int>(), Use));
        Assert.Throws<EqualException>(() => Allocation.IsZero(() => warmed = []));
    }
}
