namespace Riccati.Tests;

public sealed class KalmanBankTests
{
    public static TheoryData<KalmanMethod> Methods => [KalmanMethod.Kalman, KalmanMethod.SquareRoot];

    public static MatrixTheoryData<KalmanMethod, int> MethodsAndWidths =>
        new([KalmanMethod.Kalman, KalmanMethod.SquareRoot], [1, 2, 4, 8]);

    [Theory]
    [MemberData(nameof(MethodsAndWidths))]
    public void EveryMemberMatchesTheTextbookThroughItsOwnGaps(KalmanMethod method, int lanes)
    {
        foreach ((int states, int outputs, int members)
            in new[] { (1, 1, 1), (2, 3, 17 * lanes + 1), (3, 5, 3), (4, 2, 9), (7, 4, 9) })
        {
            var bank = new KalmanFilterBank(states, outputs, members, method, 0, lanes);
            TextbookFilter[] textbooks =
                [.. Enumerable.Range(0, members).Select(k => new TextbookFilter(states, 1 + k % 5, outputs, k + 1))];
            Assert.All(textbooks, (textbook, k) => Assert.Equal(k, bank.Add(textbook.Model().CreateFilter())));
            var distances = new double[members];
            for (int t = 0; t < 5; t++)
            {
                double[][] rows = [.. textbooks.Select((textbook, k) => textbook.DrawValues(t % 2 * (k + t)))];
                double[] padded = [.. rows.SelectMany(row => row.Append(double.PositiveInfinity))];
                Assert.Equal(0, bank.Update(new MatrixView(padded, members, outputs, outputs + 1), distances));
                Assert.All(textbooks, (textbook, k) => textbook.Step(rows[k]));
                Approx.Equal([.. textbooks.Select(textbook => textbook.SquaredDistance)], distances, 1e-10);
            }

            Assert.All(
                textbooks,
                (textbook, k) => textbook.AssertMatches(bank.State(k), bank.Covariance(k), bank.GetLikelihood(k)));
        }
    }

    [Theory]
    [MemberData(nameof(MethodsAndWidths))]
    public void NoBitOfAMemberDependsOnItsSlotOrItsNeighbours(KalmanMethod method, int lanes)
    {
        KalmanFilter[] kinds = Banks.Kinds();
        const int Slots = 23;
        var crowd = new KalmanFilterBank(2, 2, Slots, method, 0, lanes);
        KalmanFilterBank[] alone = [.. kinds.Select(_ => new KalmanFilterBank(2, 2, 1, method, 0, lanes))];
        Assert.All(kinds, (kind, k) => alone[k].Add(kind));
        for (int slot = 0; slot < Slots; slot++)
            crowd.Add(kinds[slot % kinds.Length]);
        crowd.Remove(9);

        var statuses = new RiccatiStatus[Slots];
        for (int t = 0; t < 40; t++)
        {
            double[] rows = [.. Enumerable.Range(0, Slots).SelectMany(slot => Banks.Row(t, slot % kinds.Length))];
            int failures = crowd.Update(new MatrixView(rows, Slots, 2), statuses: statuses);
            Assert.Equal(statuses.Count(status => status != RiccatiStatus.Success), failures);
            Assert.All(alone, (bank, k) => bank.Update(MatrixView.FromRow(Banks.Row(t, k))));
        }

        foreach (int slot in Enumerable.Range(0, Slots).Where(crowd.Contains))
        {
            Assert.Equal(alone[slot % kinds.Length].State(0), crowd.State(slot));
            Assert.Equal(alone[slot % kinds.Length].Covariance(0), crowd.Covariance(slot));
            Assert.Equal(alone[slot % kinds.Length].GetLikelihood(0), crowd.GetLikelihood(slot));
        }
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void HardMembersSucceedAndFailAsLoneSquareRootFiltersDo(KalmanMethod method)
    {
        KalmanFilter[] lone = Banks.Kinds();
        KalmanFilterBank bank = Banks.Of(lone, method);
        (var statuses, var distances, var seen) =
            (new RiccatiStatus[bank.Capacity], new double[bank.Capacity], new HashSet<RiccatiStatus>());
        for (int t = 0; t < 40; t++)
        {
            double[][] before = [.. lone.Select((_, k) => bank.Covariance(k))];
            bank.Update(Banks.Rows(t, bank.Capacity), distances, statuses);
            for (int k = 0; k < lone.Length; k++)
            {
                seen.Add(statuses[k]);
                Assert.Equal(lone[k].TryUpdate(Banks.Row(t, k)), statuses[k]);
                Assert.Equal(statuses[k] != RiccatiStatus.Success, double.IsNaN(distances[k]));
                if (statuses[k] != RiccatiStatus.Success)
                    Assert.Equal(before[k], bank.Covariance(k));
            }

            Assert.True(double.IsNaN(distances[^1]) && statuses[^1] == RiccatiStatus.Success);
        }

        Assert.Equal(3, seen.Count);
        for (int k = 0; k < lone.Length; k++)
        {
            // One member's sensors differ by 1e-9, which leaves any method seven digits.
            Assert.Equal(lone[k].Steps, bank.Copy(k).Steps);
            Approx.Covariance(lone[k].Covariance(), bank.Covariance(k), 1e-5);
            Approx.Equal(lone[k].Likelihood.LogLikelihood, bank.GetLikelihood(k).LogLikelihood, 1e-5);
        }
    }

    [Fact]
    public void AGapAfterAVagueStartCostsNoDigits()
    {
        var terms = new StateSpaceTerms
        {
            Transition = new[,] { { 0.6, 0.8 }, { -0.8, 0.6 } },
            Observation = new double[,] { { 1, 0 } },
            ProcessNoise = new double[2, 2],
            ObservationNoise = new double[,] { { 1 } },
        };
        var model = new StateSpaceModel(terms, InitialState.Known([0, 0], CovarianceView.FromDiagonal([1e15, 1])));
        KalmanFilter lone = model.CreateFilter(new() { Method = KalmanMethod.SquareRoot });
        var bank = new KalmanFilterBank(2, 1, 1);
        bank.Add(lone);
        foreach (double value in new[] { double.NaN, 1, 2 })
        {
            lone.Update([value]);
            bank.Update(new[,] { { value } });
        }

        Approx.Covariance(lone.Covariance(), bank.Covariance(0), 1e-7);
    }

    [Fact]
    public void AMemberKnownExactlyKeepsItsSmallStates()
    {
        var terms = new StateSpaceTerms
        {
            Transition = new[,] { { 0.5, 0.2 }, { 0, 0.9 } },
            Observation = new[,] { { 0.6, 0.8 } },
            ProcessNoise = new double[2, 2],
            ObservationNoise = new double[,] { { 1 } },
        };
        var bank = new KalmanFilterBank(2, 1, 1);
        bank.Add(new StateSpaceModel(terms, InitialState.Known([1e12, 1e-12], new double[2, 2]))
            .CreateFilter(new() { Method = KalmanMethod.Hessenberg }));
        Assert.Equal([1e12, 1e-12], bank.State(0));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void TheToleranceIsTheCallers(KalmanMethod method)
    {
        KalmanFilter filter = Banks.Filter([1, 1, 1, 1.01], noise: 0, start: 1, drive: 1);
        foreach ((double tolerance, int failures) in new[] { (1e-3, 0), (1e-2, 1) })
        {
            var bank = new KalmanFilterBank(2, 2, 1, method, tolerance);
            bank.Add(filter);
            Assert.Equal(failures, bank.Update(new double[1, 2]));
        }
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void AMemberJoinsAndLeavesInTheMiddleOfItsSeries(KalmanMethod method)
    {
        var textbook = new TextbookFilter(3, 2, 2);
        KalmanFilter filter = textbook.Model().CreateFilter(new() { Method = KalmanMethod.Hessenberg });
        var bank = new KalmanFilterBank(3, 2, 2, method);
        for (int t = 0; t < 900; t++)
        {
            double[] values = textbook.DrawValues();
            textbook.Step(values);
            if (t == 5)
                bank.Replace(1, filter);
            if (t == 890)
                filter = bank.Copy(1);
            if (t is < 5 or >= 890)
                filter.Update(values);
            else
                bank.Update(new MatrixView([0, 0, .. values], 2, 2));
        }

        textbook.AssertMatches(filter);
        Assert.Equal((900, 885), (filter.Steps, bank.Steps));
    }

    [Fact]
    public void SlotsAreReusedAndUnsuitableFiltersRefused()
    {
        var textbook = new TextbookFilter(2, 1, 2);
        KalmanFilter filter = textbook.Model().CreateFilter();
        var bank = new KalmanFilterBank(2, 2, 3);
        bank.Replace(1, filter);
        Assert.Equal((0, 2, 3), (bank.Add(filter), bank.Add(filter), bank.Count));
        Assert.Throws<InvalidOperationException>(() => bank.Add(filter));
        bank.Remove(1);
        byte[] before = bank.Save();

        var varying = new StateSpaceModel(
            textbook.Terms, filter.Model.Initial, 2, season => new() { StateOffset = new double[] { season, 0 } });
        (string Cause, Action Call)[] refusals =
        [
            ("Slot 1 is empty", () => bank.Remove(1)),
            ("slot is 3", () => bank.Replace(3, filter)),
            ("3 states", () => bank.Add(new TextbookFilter(3, 1, 2).Model().CreateFilter())),
            ("change with time", () => bank.Replace(0, varying.CreateFilter())),
            ("diffuse", () => bank.Add(new StateSpaceModel(textbook.Terms, InitialState.Diffuse).CreateFilter())),
            ("expected 3 by 2", () => bank.Update(new double[2, 2])),
            ("Hessenberg", () => _ = new KalmanFilterBank(2, 2, 1, KalmanMethod.Hessenberg)),
        ];
        Assert.All(
            refusals,
            refusal => Assert.Contains(refusal.Cause, Assert.ThrowsAny<ArgumentException>(refusal.Call).Message));
        Assert.Equal(before, bank.Save());
        Assert.Equal((2, 1), (bank.Count, bank.Add(filter)));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void StepsAllocateNothing(KalmanMethod method)
    {
        KalmanFilter[] kinds = Banks.Kinds();
        KalmanFilterBank bank = Banks.Of(kinds, method);
        double[][,] rows = [.. Enumerable.Range(0, 20).Select(t => Banks.Rows(t, bank.Capacity).ToArray())];
        (var distances, var statuses, var covariance) =
            (new double[bank.Capacity], new RiccatiStatus[bank.Capacity], new double[4]);
        Allocation.IsZero(() =>
        {
            for (int k = 0; k < kinds.Length; k++)
                bank.Replace(k, kinds[k]);
            foreach (double[,] row in rows)
                bank.Update(row, distances, statuses);
            bank.GetCovariance(1, covariance);
        });
    }
}
