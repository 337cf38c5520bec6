using Riccati.Kernel;

namespace Riccati;

// Setting, copying and saving the state.
public sealed unsafe partial class KalmanFilter
{
    /// <summary>The bytes that <see cref="TrySave"/> would write now.</summary>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a filter that <see cref="TrySave"/> saved, at any vector width and by any method.</summary>
    /// <param name="snapshot">The saved bytes.</param>
    /// <param name="model">
    /// The model, which a snapshot does not hold. Its sizes must be those of the saved filter's.
    /// </param>
    /// <param name="options">The method and its settings.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or does not fit the model.</exception>
    public static KalmanFilter Load(ReadOnlySpan<byte> snapshot, StateSpaceModel model, KalmanOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        var reader = new SnapshotReader(snapshot, SnapshotKind.KalmanFilter);
        int n = reader.ReadCount(int.MaxValue), p = reader.ReadCount(int.MaxValue),
            period = reader.ReadCount(int.MaxValue);
        bool isFactor = reader.ReadCount(1) == 1;
        int unknowns = reader.ReadCount(n), diffuse = model.System->Start.Unknowns;
        KalmanFilter filter = model.CreateFilter(options);
        if (n != model.States || p != model.Outputs || period != model.Period || unknowns > filter.Engine.MostUnknowns)
        {
            throw new InvalidDataException(
                $"The snapshot has {n} states, {p} outputs, {period} seasons and {unknowns} diffuse states; the model "
                + $"has {model.States}, {model.Outputs}, {model.Period} and {diffuse}.");
        }

        filter.Restore(ref reader, isFactor, unknowns);
        return filter;
    }

    /// <summary>Replaces the predicted state and its covariance. The step count and the likelihood stay.</summary>
    /// <param name="state">The state before the next observation is seen.</param>
    /// <param name="covariance">Its covariance.</param>
    /// <exception cref="RiccatiException">
    /// The covariance is indefinite or overflows, or the likelihood so far is undetermined.
    /// </exception>
    public void SetState(ReadOnlySpan<double> state, CovarianceView covariance)
    {
        int n = Model.States;
        Check.Length(state, n);
        Check.Finite(state);
        covariance.Validate(n, nameof(covariance));
        if (!Engine.TryGetSums(out LikelihoodSums sums))
            throw Engines.Failure(Outcome.Undetermined, Steps, _options);

        using Store.Frame frame = Engine.Work.Open();
        Belief belief = Engine.NewBelief();
        Block matrix = Block.Take(Engine.Work, n, n), factor = belief.Become(factor: true, n);
        covariance.Factor(matrix, factor, Engine.Work, nameof(covariance));
        if (covariance.Form != CovarianceForm.Factor && !Belief.IsIllConditioned(factor)
            && !Model.System->HasUnstableRest && !Ceilings.AreBelow(Model.System->Ceilings, matrix))
            matrix.CopyTo(belief.Become(factor: false, n));
        state.CopyTo(belief.State.Span());
        Resume(ref belief, sums, Steps);
    }

    /// <summary>An independent filter in the same state.</summary>
    public KalmanFilter Copy() => new(Model, _options, _lanes, Engine);

    /// <summary>Takes the state of another filter of the same model, without allocating.</summary>
    /// <param name="other">A filter made from the same model object. Its options may differ.</param>
    public void CopyFrom(KalmanFilter other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other.Model != Model)
            throw new ArgumentException("other filters another model; expected the same model object.", nameof(other));
        if (other != this)
            Engine.CopyFrom(
                other.Engine, _options == other._options && Engine.Schedule.Plan == other.Engine.Schedule.Plan);
        GC.KeepAlive(other);
    }

    /// <summary>Saves the state, the step count and the likelihood, but not the model.</summary>
    /// <param name="destination">Room for <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if there is too little room.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    internal void Resume(ref Belief belief, in LikelihoodSums sums, long steps)
    {
        (Engine.Sums, Engine.Steps) = (sums, steps);
        Engine.Adopt(ref belief);
        GC.KeepAlive(this);
    }

    private SnapshotWriter Write(Span<byte> destination)
    {
        // Only counting the bytes must not make a lean filter find its covariance.
        using Store.Frame frame = Engine.Work.Open();
        Belief belief = Engine.NewBelief(hasUncertainty: !destination.IsEmpty);
        Engine.Read(ref belief);
        int n = Model.States;
        var writer = new SnapshotWriter(destination, SnapshotKind.KalmanFilter, Steps);
        foreach (int count in (ReadOnlySpan<int>)[n, _outputs, Model.Period, belief.IsFactor ? 1 : 0,
            belief.Diffuse.Columns])
            writer.WriteInteger(count);
        Engine.Sums.Write(ref writer);
        belief.State.Write(ref writer);
        if (destination.IsEmpty)
            writer.Reserve(4L * n * (n + 1));
        else
            (belief.IsFactor ? belief.ToFactor() : belief.Uncertainty).Write(ref writer, isTriangle: true);
        belief.Probe.Write(ref writer);
        belief.Diffuse.Write(ref writer);
        if (Engine.HasUnknowns)
        {
            ref InformationTriangle triangle = ref Engine.Unknowns->Triangle;
            writer.WriteInteger(triangle.Count);
            triangle.Entries.Write(ref writer, isTriangle: true);
            triangle.Magnitudes.Write(ref writer, isTriangle: true);
            Engine.Unknowns->Unfiltered.Write(ref writer);
            Engine.Unknowns->Probes.Write(ref writer);
        }

        GC.KeepAlive(this);
        return writer;
    }

    private void Restore(ref SnapshotReader reader, bool isFactor, int unknowns)
    {
        var sums = LikelihoodSums.Read(ref reader);
        using Store.Frame frame = Engine.Work.Open();
        Belief belief = Engine.NewBelief();
        Block uncertainty = belief.Become(isFactor, Model.States);
        belief.State.Read(ref reader);
        uncertainty.Read(ref reader, isTriangle: true);
        if (reader.Version > 2)
            belief.Probe.Read(ref reader);
        belief.SetUnknowns(unknowns).Read(ref reader);
        for (int j = 0; j < Model.States; j++)
        {
            if (uncertainty[j, j] < 0)
                throw SnapshotReader.Damaged("a variance is negative");
        }

        if (!isFactor)
            uncertainty.Mirror();
        Resume(ref belief, sums, reader.Steps);

        // The first format has no triangle: its unknowns are those of which the data had said nothing.
        if (unknowns > 0 && reader.Version > 1)
        {
            ref InformationTriangle triangle = ref Engine.Unknowns->Triangle;
            triangle.Count = reader.ReadInteger(0, long.MaxValue / 2);
            triangle.Entries.Read(ref reader, isTriangle: true);
            triangle.Magnitudes.Read(ref reader, isTriangle: true);
            Engine.Unknowns->Unfiltered.Read(ref reader);
            if (reader.Version > 3)
                Engine.Unknowns->Probes.Read(ref reader);
            Engine.Unknowns->HasProbes = Engine.Unknowns->Probes.FilledColumns() > 0;
        }

        reader.Finish();
    }
}
