namespace Riccati.Tests;

public sealed class KalmanBankSnapshotTests
{
    [Theory]
    [MemberData(nameof(KalmanBankTests.MethodsAndWidths), MemberType = typeof(KalmanBankTests))]
    public void ASnapshotAtAnyStepContinuesToTheSameResults(KalmanMethod method, int lanes)
    {
        KalmanFilterBank original = Banks.Of(Banks.Kinds(), method);
        KalmanFilterBank whole = Advance(Banks.Of(Banks.Kinds(), method), 20);
        for (int saved = 0; saved < 20; saved++)
        {
            byte[] snapshot = Advance(original, saved).Save();
            KalmanFilterBank loaded = KalmanFilterBank.Load(snapshot, lanes);
            Assert.Equal(snapshot, loaded.Save());
            AssertSame(whole, Advance(loaded, 20));
        }
    }

    [Fact]
    public void TheFixtureLoads() =>
        AssertSame(Sample(), KalmanFilterBank.Load(Snapshots.Fixture("kalman-filter-bank-v1")));

    [Fact]
    public void TheFixturesWithExactOutputsGoOnAsTheyWouldHave()
    {
        KalmanFilterBank expected = Advance(Banks.Of(Banks.Kinds()[..5], KalmanMethod.Kalman), 4);
        KalmanFilter member = expected.Copy(4);
        KalmanFilter loaded = KalmanFilter.Load(Snapshots.Fixture("kalman-filter-v3"), member.Model);
        Assert.All([member, loaded], filter => filter.Update([0.5, double.NaN]));
        Approx.Equal(member.Likelihood.LogLikelihood, loaded.Likelihood.LogLikelihood, 1e-11);
        AssertSame(Advance(expected, 9), Advance(KalmanFilterBank.Load(Snapshots.Fixture("kalman-filter-bank-v2")), 9));
    }

    [Fact]
    public void MembersAndStepsLeaveTheSizeOfASnapshotAsItWas()
    {
        KalmanFilter[] kinds = Banks.Kinds();
        Assert.Equal(new KalmanFilterBank(2, 2, kinds.Length + 1).SnapshotSize,
            Advance(Banks.Of(kinds, KalmanMethod.Kalman), 4).SnapshotSize);
        int size = kinds[4].SnapshotSize;
        kinds[4].Update([0.5, double.NaN]);
        Assert.Equal(size, kinds[4].SnapshotSize);
    }

    [Fact]
    public void DamageIsRefused()
    {
        byte[] snapshot = Sample().Save();
        Snapshots.DamageIsRefused(snapshot, bytes => KalmanFilterBank.Load(bytes));
        Forgery.DoesNoHarm(snapshot, bytes =>
        {
            KalmanFilterBank bank = KalmanFilterBank.Load(bytes);
            bank.Update(new double[bank.Capacity, bank.Outputs]);
            Assert.Equal(bank.Count, KalmanFilterBank.Load(bank.Save()).Count);
        });
    }

    private static KalmanFilterBank Sample() => Advance(Banks.Of(Banks.Kinds()[..3], KalmanMethod.Kalman), 4);

    private static KalmanFilterBank Advance(KalmanFilterBank bank, int steps)
    {
        while (bank.Steps < steps)
            bank.Update(Banks.Rows((int)bank.Steps, bank.Capacity));
        return bank;
    }

    private static void AssertSame(KalmanFilterBank expected, KalmanFilterBank actual)
    {
        Assert.Equal((expected.Count, expected.Steps, expected.Method), (actual.Count, actual.Steps, actual.Method));
        for (int slot = 0; slot < expected.Count; slot++)
        {
            // A width without fused multiply-adds rounds differently, and the sensors of one member differ by 1e-9.
            double tolerance = slot == 2 ? 1e-5 : 1e-9;
            Approx.Equal(expected.State(slot), actual.State(slot), tolerance, 1);
            Approx.Covariance(expected.Covariance(slot), actual.Covariance(slot), tolerance);
            Approx.Equal(
                expected.GetLikelihood(slot).LogLikelihood, actual.GetLikelihood(slot).LogLikelihood, tolerance);
        }
    }
}
