using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Where a step's details go, by rows. What is null is not computed.</summary>
internal unsafe struct DetailTargets
{
    public double* Prediction, Innovation, InnovationVariances;
    public double* InnovationFactor, Gain, FilteredState, FilteredVariances, FilteredCovariance;

    public readonly bool WantsPrediction =>
        Prediction is not null || Innovation is not null || InnovationVariances is not null;

    public readonly bool WantsFiltered =>
        FilteredState is not null || FilteredVariances is not null || FilteredCovariance is not null;

    public readonly bool WantsGain => InnovationFactor is not null || Gain is not null;

    public readonly bool IsEmpty => !(WantsPrediction || WantsFiltered || WantsGain);
}

/// <summary>
/// Works out a step's details from its record and the belief before it. It moves the targets on by a row.
/// </summary>
internal unsafe struct Details<TLanes> : IStepSink<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    public DetailTargets Targets;

    private readonly Block _cross, _weighted;

    // Before the step, with the unknowns at zero and with what was known of them; and after the observation.
    private Belief _prior, _resolved, _filtered;
    private Prediction<TLanes> _prediction;

    public Details(ref Arena arena, Engine<TLanes> engine, bool hasUncertainty)
    {
        (int n, int p, int d) = (engine.System->States, engine.System->Outputs, engine.MostUnknowns);
        _prior = new(ref arena, n, d, hasUncertainty: hasUncertainty);
        _resolved = d == 0 ? default : new(ref arena, n, d, hasUncertainty: hasUncertainty);
        _prediction = new(ref arena, n, p, d, hasUncertainty);
        if (!hasUncertainty)
            return;
        _filtered = new(ref arena, n, d, extra: p);
        (_cross, _weighted) = (Block.Take(ref arena, n, p), Block.Take(ref arena, n, Math.Max(p, 1)));
    }

    public static Details<TLanes> Create(Engine<TLanes> engine, in DetailTargets targets)
    {
        Details<TLanes> details;
        Arena arena = default;
        do details = new(
            ref arena, engine, targets.WantsFiltered || targets.WantsGain || targets.InnovationVariances is not null);
        while (engine.Work.Provide(ref arena));
        details.Targets = targets;
        return details;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StepRecord* Before(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
        engine.Read(ref _prior);
        if (engine.HasUnknowns)
        {
            _resolved.CopyFrom(_prior);
            engine.Resolve(ref _resolved);
        }

        return Targets.WantsFiltered || Targets.WantsGain ? engine.Record : null;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void After(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
        (int n, int p) = (engine.System->States, engine.System->Outputs);
        bool hasUnknowns = _prior.Diffuse.Columns > 0;
        ref Belief predicted = ref hasUnknowns ? ref _resolved : ref _prior;

        // A step that needed a square root to keep its digits needs one for its details too.
        if (engine.HoldsFactor && _prior.HasUncertainty)
            _prior.ToFactor();
        _prediction.FindSafely(ref predicted, engine.Given);
        double* values = engine.Measurement->Values;
        for (int i = 0; i < p; i++)
        {
            Append(ref Targets.Prediction, _prediction.Mean(i));
            Append(ref Targets.Innovation, values[i] - _prediction.Mean(i));
            Append(ref Targets.InnovationVariances, _prediction.Variance(i));
        }

        // A frozen step's record on a tape has only its errors, and the gains of an earlier row.
        StepRecord* record = measurement->Record;
        if (Targets.WantsFiltered)
        {
            if (_prior.IsFactor || !TryFilterByRecord(engine, terms, *record))
                FilterByArray(engine, terms, measurement->Values, hasUnknowns ? record->Errors : null);
            engine.Resolve(ref _filtered, isFiltered: true);
            for (int i = 0; i < n; i++)
            {
                Append(ref Targets.FilteredState, _filtered.Mean(i));
                if (Targets.FilteredVariances is not null)
                    *Targets.FilteredVariances++ = _filtered.Variance(i);
            }

            if (Targets.FilteredCovariance is not null)
            {
                _filtered.ToCovariance();
                _filtered.WriteUncertainty(new(Targets.FilteredCovariance, n * n));
            }
        }

        if (Targets.WantsGain)
            WriteGain(engine, ref predicted, hasUnknowns || record->Outputs != p ? null : record);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Append(ref double* target, double value)
    {
        if (target is not null)
            *target++ = value;
    }

    // xf = x + N D⁻¹ e and Pf = P - N D⁻¹ N', with N = P times the loadings. False if a variance cancels.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryFilterByRecord(Engine<TLanes> engine, Terms* terms, in StepRecord record)
    {
        int n = record.States, q = record.Outputs, d = _prior.Diffuse.Columns;
        Block cross = _cross.Slice(0, q), weighted = _weighted.Slice(0, q), prior = _prior.Uncertainty;
        Dense.MultiplyFew<TLanes>(cross, prior, record.Loadings);
        for (int i = 0; i < q; i++)
            Vectors<TLanes>.Scale(weighted.Column(i), cross.Column(i), record.Precisions[i], n);
        Dense.Apply<TLanes>(_filtered.State.Data, weighted, record.Errors, _prior.State.Data);

        Block filtered = _filtered.Become(factor: false, n);
        bool isWhole = Targets.FilteredCovariance is not null || d > 0;
        if (isWhole)
            Dense.Multiply<TLanes>(
                filtered, weighted, cross, Product.Transposed | Product.Subtract | Product.Symmetric, prior);
        for (int i = 0; i < n; i++)
        {
            double variance = prior[i, i];
            for (int k = 0; k < q; k++)
                variance -= weighted[i, k] * cross[i, k];
            if (variance < Tolerances.Cancellation * prior[i, i])
            {
                // An exact observation can leave a state known exactly, and then what remains is rounding error.
                if (Math.Abs(variance) > 64 * Rounding.Epsilon * prior[i, i] || terms->ExactOutputs == 0
                    || (isWhole && !HasCancelled(filtered, prior, i)))
                    return false;
                filtered.ClearRow(i);
                filtered.Span(i).Clear();
            }
            else
            {
                filtered[i, i] = variance;
            }
        }

        FilterUnknowns(engine, weighted);
        return true;
    }

    // A variance below rounding error can still have covariances above it.
    private static bool HasCancelled(in Block filtered, in Block prior, int state)
    {
        double bound = Math.Pow(64 * Rounding.Epsilon, 2) * prior[state, state];
        for (int j = 0; j < prior.Rows; j++)
        {
            if (filtered[j, state] * filtered[j, state] > bound * prior[j, j])
                return false;
        }

        return true;
    }

    private void FilterByArray(Engine<TLanes> engine, Terms* terms, double* values, double* errors)
    {
        using Store.Frame frame = engine.Work.Open();
        PivotedArray array;
        Arena arena = default;
        do array = new(ref arena, _prior.State.Rows, terms->Observation.Rows, _prior.Diffuse.Columns, smooths: false);
        while (engine.Work.Provide(ref arena));
        _prior.ToFactor();
        array.Run(_prior, terms, values, ref _filtered, errors, engine.Weights);
        for (int j = 0; j < _filtered.Diffuse.Columns; j++)
        {
            for (int i = 0; i < _filtered.Diffuse.Rows; i++)
            {
                ref double weight = ref _filtered.Diffuse[i, j];
                weight = Tolerances.Weight(weight, Math.Abs(_prior.Diffuse[i, j]), Tolerances.RoundedWeight);
            }
        }
    }

    private void FilterUnknowns(Engine<TLanes> engine, in Block gains)
    {
        Block columns = _filtered.SetUnknowns(_prior.Diffuse.Columns);
        _prior.Diffuse.CopyTo(columns);
        for (int j = 0; j < columns.Columns; j++)
        {
            for (int i = 0; i < columns.Rows; i++)
                _cross[i, 0] = Math.Abs(columns[i, j]);
            Weights.Subtract<TLanes>(
                columns.Column(j), _cross.Data, gains, engine.Weights.Data + j, engine.Weights.Stride);
        }
    }

    // The step's own record will not do if it is of collapsed outputs, or takes the unknowns as zero.
    private readonly void WriteGain(Engine<TLanes> engine, ref Belief predicted, StepRecord* record)
    {
        (int n, int p) = (engine.System->States, engine.System->Outputs);
        double* values = engine.Measurement->Values;
        Span<double> gain = new(Targets.Gain, Targets.Gain is null ? 0 : n * p);
        Span<double> factor = new(Targets.InnovationFactor, Targets.InnovationFactor is null ? 0 : p * p);
        using Store.Frame frame = engine.Work.Open();
        if (record is null && (record = RecordAfresh(engine, ref predicted)) is null)
        {
            gain.Fill(double.NaN);
            factor.Fill(double.NaN);
            return;
        }

        record->Gain.CopyTo(_cross);
        Triangular.Divide(_cross, record->Multipliers);
        _cross.WriteRows(gain);
        for (int k = 0; k < factor.Length; k++)
        {
            (int i, int j) = Math.DivRem(k, p);
            factor[k] = double.IsNaN(values[i] + values[j]) ? double.NaN
                : i < j ? 0
                : record->Multipliers[i, j] / Math.Sqrt(record->Precisions[j]);
        }
    }

    private readonly StepRecord* RecordAfresh(Engine<TLanes> engine, ref Belief predicted)
    {
        Measurement measurement = *engine.Measurement;
        for (int i = 0; i < engine.System->Outputs; i++)
        {
            if (_prediction.IsUndetermined(i) && !double.IsNaN(measurement.Values[i]))
                return null;
        }

        var whole =
            UncollapsedStep.Create(engine.Work, engine.System, engine.Settings with { Tolerance = 0 }, TLanes.Count);
        whole.Filter->Core.Load(predicted.State, predicted.ToFactor(), triangular: true);
        measurement.Record = whole.Record;
        measurement.Pivots = _prediction.Variances.Data;
        return SquareRootFilter.Run<TLanes>(whole.Filter, engine.Given, &measurement) == Outcome.Taken ? whole.Record
            : null;
    }
}
