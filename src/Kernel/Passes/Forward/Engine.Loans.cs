using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

// When P borrows a variance from the unknowns of a diffuse start, and how much.
internal sealed unsafe partial class Engine<TLanes>
{
    // An output whose variance is below this share of what the noise will give it borrows one.
    private const double LeastVariance = 1e-4;

    // A loan is cut to this many times the output's own noise, but not below this share of its usual size.
    private const double MostLoan = 1e14, LeastLoan = 1e-8;

    // The second column holds those for the first step, after which the start may no longer show any scale.
    private double* Deviations => _noiseDeviations.Column(Steps == 0 ? 1 : 0);

    // The deviation that noise gives each state within three steps, as a bound.
    private void FindNoiseDeviations(long row)
    {
        Terms* terms = Cursor.At(System->Length > 0 ? Math.Min(row, System->Length - 1) : row);
        double* deviations = _noiseDeviations.Data, moved = _noiseDeviations.Column(1);
        for (int i = 0; i < System->States; i++)
            deviations[i] = Math.Sqrt(terms->ProcessCovariance[i, i]);
        for (int step = 0; step < 2; step++)
        {
            terms->Transition.ApplyMagnitudes<TLanes>(moved, deviations);
            for (int i = 0; i < System->States; i++)
                deviations[i] = deviations[i] > 0 ? deviations[i] : moved[i];
        }

        // A diffuse state that no noise reaches takes its scale from the start of the states that move it.
        ref Start start = ref System->Start;
        _noiseDeviations.Span(0).CopyTo(_noiseDeviations.Span(1));
        for (int k = 0; k < start.Unknowns && row == 0 && start.Unknowns < System->States; k++)
        {
            int i = start.Diffuse[k];
            for (int j = 0; j < System->States && deviations[i] == 0; j++)
            {
                double weight = Math.Abs(terms->Transition.Matrix[i, j]);
                moved[i] += weight == 0 || start.IsDiffuse(j) ? 0 : weight * Math.Sqrt(start.Covariance[j, j]);
            }
        }
    }

    /// <summary>
    /// Whether an output sees unknowns and has next to no variance without them. It leaves their scales.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool NeedsLoan(Terms* terms, Measurement* measurement, bool isSingular)
    {
        Block observation = terms->Observation;
        Dense.ApplyMagnitudes<TLanes>(_scales.Data, observation, Deviations);
        bool isPrecise = isSingular;
        for (int i = 0; i < observation.Rows; i++)
        {
            double noise = Settings.Journals ? terms->OwnNoise(i) : terms->ObservationVariances[i, 0];
            isPrecise |= noise < LeastVariance * (_scales[i, 0] *= _scales[i, 0]);
        }

        if (!isPrecise || !HasUnknowns)
            return false;

        using Store.Frame frame = Work.Open();
        Prediction<TLanes> prediction;
        Arena arena = default;
        do prediction = new(ref arena, System->States, observation.Rows, MostUnknowns, hasUncertainty: true);
        while (Work.Provide(ref arena));
        Belief belief = NewBelief();
        Read(ref belief);
        prediction.Find(belief, terms);

        bool needed = false;
        for (int i = 0; i < observation.Rows; i++)
        {
            // Given the outputs before it, little more than its noise may be left, and a backward pass would cancel.
            double variance = prediction.Variances[i, 0];
            bool mayShrink = i > 0 && Settings.Journals && PriorUnknowns == 0;
            double least = mayShrink ? terms->OwnNoise(i) : variance;
            needed |= !double.IsNaN(measurement->Values[i]) && prediction.IsUndetermined(i)
                && (isSingular || least < LeastVariance * _scales[i, 0]);

            // Beside a parallel output, only its own noise is left of it, and must outlast the loan's rounding error.
            if (!Settings.Journals && observation.Rows > 1 && terms->OwnNoise(i) > 0)
                _scales[i, 0] = Math.Clamp(MostLoan * terms->OwnNoise(i), LeastLoan * _scales[i, 0], _scales[i, 0]);

            // A loan must stand well above the rounding error in P.
            double error = 0;
            for (int k = 0; k < observation.Columns; k++)
                error += Math.Abs(observation[i, k] * belief.Probe[k, 0]) * Tolerances.VanishedWeight;
            _scales[i, 0] = Math.Max(_scales[i, 0], Math.Max(variance, error * error));

            // And above that in the value, which is all that shows the output's unit where there is no noise.
            if (measurement->Values[i] is var value && double.IsFinite(value * value))
                _scales[i, 0] = Math.Max(_scales[i, 0], Math.Pow(Tolerances.Cancellation * value, 2));
        }

        if (!needed || Unknowns->Triangle.Count == 0)
            return needed;
        return Unknowns->Resolve<TLanes>().IsClear(isSingular ? Tolerances.Cancellation : Tolerances.WellResolved);
    }

    private void Lend(Terms* terms, Measurement* measurement)
    {
        if (Unknowns->Triangle.Count > 0)
            Fold(MethodForUnknowns);
        if (HasUnknowns)
        {
            Substitution loan =
                Unknowns->Lend<TLanes>(terms->Observation, measurement->Values, _scales.Data, Deviations);
            Substitute(loan, isLoan: true, squares: true, Schedule.Current);
        }
    }
}
