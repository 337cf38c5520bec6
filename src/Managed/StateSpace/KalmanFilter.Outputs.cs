using Riccati.Kernel;

namespace Riccati;

// What the caller can read: the prediction, forecasts and future paths.
public sealed unsafe partial class KalmanFilter
{
    /// <summary>Writes the predicted state, with NaN for any entry that is still undetermined.</summary>
    /// <param name="state">Room for one value a state.</param>
    public void GetState(Span<double> state)
    {
        Check.Length(state.Length, Model.States, nameof(state));
        using Store.Frame frame = Engine.Work.Open();
        Engine.Describe(hasUncertainty: false).WriteMeans(state);
        GC.KeepAlive(this);
    }

    /// <summary>Writes P, the covariance of the predicted state, with NaN for undetermined states.</summary>
    /// <param name="covariance">Room for states by states values, row by row.</param>
    public void GetCovariance(Span<double> covariance) =>
        GetUncertainty(covariance, isFactor: false, nameof(covariance));

    /// <summary>
    /// Writes S, the lower triangular factor with P = S S', with NaN in the rows of undetermined states.
    /// </summary>
    /// <param name="factor">Room for states by states values, row by row.</param>
    public void GetFactor(Span<double> factor) => GetUncertainty(factor, isFactor: true, nameof(factor));

    /// <summary>
    /// Writes the orthogonal U that makes [C U'; U A U'] lower trapezoidal: the observer Hessenberg form.
    /// </summary>
    /// <remarks>
    /// The filter works on U x, but reports every state and covariance in the model's own coordinates.
    /// </remarks>
    /// <param name="basis">Room for states by states values, row by row.</param>
    /// <exception cref="InvalidOperationException">
    /// The filter does not use <see cref="KalmanMethod.Hessenberg"/>.
    /// </exception>
    public void GetHessenbergBasis(Span<double> basis)
    {
        Check.Length(basis.Length, (long)Model.States * Model.States, nameof(basis));
        if (!Keep(Engine.TryGetBasis(basis)))
            throw new InvalidOperationException(
                "Only a filter that was made with the Hessenberg method has this basis.");
    }

    /// <summary>Predicts the coming observations from the model's own terms. The filter does not move.</summary>
    /// <param name="values">Gets one row of outputs for each step ahead, NaN where the data determine none.</param>
    /// <param name="standardErrors">Gets their standard errors, observation noise included, unless it is empty.</param>
    /// <exception cref="RiccatiException">A forecast overflows.</exception>
    public void Forecast(Span<double> values, Span<double> standardErrors = default) =>
        ForecastWith(default, values, standardErrors);

    /// <summary>Predicts the coming observations, given the terms of those steps. The filter does not move.</summary>
    /// <param name="values">Gets one row of outputs for each step ahead, NaN where the data determine none.</param>
    /// <param name="standardErrors">Gets their standard errors, observation noise included, unless it is empty.</param>
    /// <param name="future">
    /// A row for each step ahead, of all the terms that change at every row and of any others. The model must
    /// have no seasons.
    /// </param>
    /// <exception cref="RiccatiException">A noise is indefinite, or a forecast overflows.</exception>
    public void ForecastWith(in TimeVaryingTerms future, Span<double> values, Span<double> standardErrors = default)
    {
        int n = Model.States, horizon = Model.RowsIn(values.Length, nameof(values));
        Check.Range(horizon, 0, RiccatiLimits.MaxHorizon);
        Check.LengthOrEmpty(standardErrors.Length, values.Length, nameof(standardErrors));
        Check.Apart(values, standardErrors);
        using PooledStore? copies = future.Rows == 0 ? null : PooledStore.Rent();
        TermSources sources = default;
        if (copies is null)
        {
            Model.CheckReaches(Steps + horizon, nameof(values), "The forecast");
        }
        else
        {
            sources = TermPacker.Keep(future, n, _outputs, future.Inputs(n), copies);
            string? fault =
                Model.Period > 1 ? "A model with seasons takes no future terms. Pass them to Skip, on a copy."
                : future.Rows < horizon ? $"future has {future.Rows} rows; expected {horizon}, one a step ahead."
                : Model.System->Timeline.Except(sources).Given is not TermSet.None and var missing
                    ? $"future must have every term that changes at every row, and lacks {missing}."
                : null;
            if (fault is not null)
                throw new ArgumentException(fault, nameof(future));

            TermPacker.CheckNoise(*Model.System->Seasons, n, sources);
        }

        fixed (double* means = values, errors = standardErrors)
        {
            int done = Keep(Engine.Forecast(sources, means, errors, horizon, out Outcome outcome));
            if (outcome != Outcome.Taken)
            {
                throw outcome == Outcome.Indefinite
                    ? CovarianceView.Failure(outcome, $"A noise {done + 1} steps ahead")
                    : new RiccatiException(RiccatiStatus.NotFinite, $"The forecast overflows {done + 1} steps ahead.");
            }
        }
    }

    /// <summary>Draws one path of the coming observations, given those so far. The filter does not move.</summary>
    /// <param name="observations">Gets one row of outputs for each step ahead.</param>
    /// <param name="seed">The same seed gives the same path.</param>
    /// <param name="states">Gets one row of states a step, unless it is empty.</param>
    /// <exception cref="RiccatiException">Some state is still undetermined, or the path overflows.</exception>
    public void Simulate(Span<double> observations, long seed, Span<double> states = default)
    {
        if (IsDiffuse)
            throw new RiccatiException(
                RiccatiStatus.Undetermined, "Some state is still undetermined, so it cannot be drawn.");
        using Store.Frame frame = Engine.Work.Open();
        Belief belief = Engine.Describe();
        Model.Simulate(belief.State, belief.ToFactor(), Steps, observations, seed, states, Engine.Work);
    }

    private void GetUncertainty(Span<double> target, bool isFactor, string name)
    {
        Check.Length(target.Length, (long)Model.States * Model.States, name);
        using Store.Frame frame = Engine.Work.Open();
        Belief belief = Engine.Describe();
        _ = isFactor ? belief.ToFactor() : belief.ToCovariance();
        belief.WriteUncertainty(target);
        GC.KeepAlive(this);
    }
}
