using Riccati.Kernel;

namespace Riccati;

// Members come and go as lone filters.
public sealed unsafe partial class KalmanFilterBank
{
    /// <summary>Copies a filter, with its model's terms, into the first empty slot.</summary>
    /// <param name="filter">
    /// A filter of the bank's size, by any method, whose terms are constant and whose start is resolved.
    /// </param>
    /// <returns>The slot.</returns>
    /// <exception cref="InvalidOperationException">The bank is full.</exception>
    public int Add(KalmanFilter filter)
    {
        int slot = _slots.Free();
        Replace(slot, filter);
        return slot;
    }

    /// <summary>Copies a filter, with its model's terms, into a slot, in place of any member there.</summary>
    /// <param name="slot">The slot.</param>
    /// <param name="filter">
    /// A filter of the bank's size, by any method, whose terms are constant and whose start is resolved.
    /// </param>
    public void Replace(int slot, KalmanFilter filter)
    {
        Check.Range(slot, 0, Capacity - 1);
        CheckSuits(filter);
        using Store.Frame frame = filter.Engine.Work.Open();
        Belief belief = filter.Engine.Describe();
        if (!filter.Engine.TryGetSums(out LikelihoodSums sums))
            throw new ArgumentException(
                "The filter has barely resolved its diffuse start; give it more rows.", nameof(filter));

        BankMember member = Slot(slot);
        LaneEntries record = member.Record;
        (record[BankLayout.Squares], record[BankLayout.Product], record[member.Layout.Logs]) =
            (sums.Squares, sums.Product, sums.Logs);
        (record[BankLayout.Steps], record[BankLayout.Observations]) = (filter.Steps, sums.Observations);
        Write(belief.State, record.From(BankLayout.State), 1, 1);

        Terms* terms = filter.Model.System->Seasons;
        int n = States;
        Write(terms->Transition.Matrix, record.From(member.Layout.Row(0)), n, n + 1);
        Write(terms->StateOffset, record.From(member.Layout.Row(0) + n), 1, n + 1);
        Write(terms->Observation, record.From(member.Layout.Row(n)), n, n + 1);
        Write(terms->ObservationOffset, record.From(member.Layout.Row(n) + n), 1, n + 1);
        Write(terms->ProcessFactor, member.Roots, n, n);
        Block root = Block.Take(filter.Engine.Work, Outputs, Outputs);
        terms->WriteObservationFactor(root);
        Write(root, member.Roots.From(n * n), Outputs, Outputs);

        Admit(slot, member);
        member.IsFactored = belief.IsFactor || member.IsExact || !_bank->PrefersCovariance;
        Block uncertainty = member.IsFactored ? belief.ToFactor() : belief.Uncertainty;

        // Exact outputs count the columns, and a diffuse start can leave some that the others explain.
        if (member.IsExact)
            Householder.RevealRank(uncertainty, Tolerances.RoundingShare(n + Outputs));
        member.WriteUncertainty(uncertainty);
        Write(belief.Probe, member.Probe, 1, 1);
        if (member.IsFactored && _bank->PrefersCovariance)
            member.TryToSquare();
        GC.KeepAlive(filter);
        GC.KeepAlive(this);
    }

    /// <summary>Empties a slot.</summary>
    /// <param name="slot">A member's slot.</param>
    public void Remove(int slot)
    {
        BankMember member = Member(slot);
        member.IsPresent = false;
        _slots.Release(slot);
        GC.KeepAlive(this);
    }

    /// <summary>
    /// Creates a lone filter in a member's state, as to forecast it. Its model starts from that state.
    /// </summary>
    /// <param name="slot">A member's slot.</param>
    public KalmanFilter Copy(int slot)
    {
        BankMember member = Member(slot);
        using Store.Frame frame = _work.Open();
        Belief belief = ReadBelief(slot);
        (int n, int p) = (States, Outputs);
        var factor = new double[n * n];
        ReadBelief(slot).ToFactor().WriteRows(factor);
        LaneEntries transition = member.Record.From(member.Layout.Row(0));
        LaneEntries observation = member.Record.From(member.Layout.Row(n));
        var terms = new StateSpaceTerms
        {
            Transition = Read(transition, n, n, n + 1),
            StateOffset = Read(transition.From(n), n, 1, n + 1).Values,
            Observation = Read(observation, p, n, n + 1),
            ObservationOffset = Read(observation.From(n), p, 1, n + 1).Values,
            ProcessNoise = CovarianceView.FromFactor(Read(member.Roots, n, n, n)),
            ObservationNoise = CovarianceView.FromFactor(Read(member.Roots.From(n * n), p, p, p)),
        };
        var model = new StateSpaceModel(
            terms, InitialState.Known(belief.State.Span(), CovarianceView.FromFactor(new(factor, n, n))));
        KalmanFilter filter = model.CreateFilter(new() { Method = Method, Tolerance = _tolerance });
        filter.Resume(ref belief, ReadSums(member), (long)member.Record[BankLayout.Steps]);
        GC.KeepAlive(this);
        return filter;
    }

    /// <summary>Writes a block by rows, with zeros for any columns that it lacks.</summary>
    private static void Write(in Block source, LaneEntries target, int columns, int stride)
    {
        for (int i = 0; i < source.Rows; i++)
        {
            for (int j = 0; j < columns; j++)
                target[i * stride + j] = j < source.Columns ? source[i, j] : 0;
        }
    }

    private static MatrixView Read(LaneEntries source, int rows, int columns, int stride)
    {
        var values = new double[rows * columns];
        for (int k = 0; k < values.Length; k++)
            values[k] = source[k / columns * stride + k % columns];
        return new(values, rows, columns);
    }

    private LikelihoodSums ReadSums(in BankMember member)
    {
        var sums = new LikelihoodSums
        {
            Squares = member.Record[BankLayout.Squares],
            Product = member.Record[BankLayout.Product],
            Logs = member.Record[member.Layout.Logs],
            Observations = (long)member.Record[BankLayout.Observations],
        };
        GC.KeepAlive(this);
        return sums;
    }

    private Belief ReadBelief(int slot)
    {
        BankMember member = Member(slot);
        Belief belief;
        Arena arena = default;
        do belief = new(ref arena, States, 0);
        while (_work.Provide(ref arena));

        member.ReadUncertainty(belief.Become(member.IsFactored, States));
        if (!belief.IsFactor)
            belief.Uncertainty.Mirror();
        GetState(slot, belief.State.Span());
        for (int i = 0; i < States && member.IsExact; i++)
            belief.Probe[i, 0] = member.Probe[i];
        return belief;
    }

    private void Admit(int slot, BankMember member)
    {
        member.DeriveFromRoots();
        member.IsPresent = true;
        _slots.Take(slot);
        GC.KeepAlive(this);
    }

    private void CheckSuits(KalmanFilter filter)
    {
        ArgumentNullException.ThrowIfNull(filter);
        StateSpaceModel model = filter.Model;
        string? problem = model.States != States || model.Outputs != Outputs
            ? $"has {model.States} states and {model.Outputs} outputs; expected {States} and {Outputs}"
            : model.System->Varying != TermSet.None ? "has terms that change with time; expected constant ones"
            : filter.IsDiffuse ? "is still diffuse; give it observations until its start is resolved"
            : null;
        if (problem is not null)
            throw new ArgumentException($"The filter {problem}.", nameof(filter));
    }
}
