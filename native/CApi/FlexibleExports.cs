using System.Runtime.InteropServices;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>The riccati_fls functions of riccati.h.</summary>
internal static unsafe class FlexibleExports
{
    [UnmanagedCallersOnly(EntryPoint = "riccati_fls_regress")]
    private static int Regress(
        double* response,
        double* regressors,
        long count,
        long states,
        double* mu,
        long muCount,
        CFlexibleOptions* options,
        CFlexibleResults* results)
    {
        try
        {
            CFlexibleResults wanted = Tagged(results);
            MatrixView design = Matrix(regressors, Count(count), Size(states));
            FlexibleOptions chosen = Read(options, design.Columns, wanted);
            Write(FlexibleLeastSquares.Frontier(Array(response, count), design, Mu(mu, muCount), chosen), wanted);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_fls_solve")]
    private static int Solve(
        CFlexibleTerms* terms,
        double* observations,
        long count,
        double* mu,
        long muCount,
        CFlexibleOptions* options,
        CFlexibleResults* results)
    {
        try
        {
            CFlexibleResults wanted = Tagged(results);
            FlexibleModel model = Build(Tagged(terms));
            MatrixView data = Matrix(observations, Count(count), model.Outputs);
            Write(model.Frontier(data, Mu(mu, muCount), Read(options, model.States, wanted)), wanted);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_fls_filter_create")]
    private static int CreateFilter(long states, double mu, CFlexibleOptions* options, nint* filter)
    {
        try
        {
            return Create(filter, () => Read(options, Size(states), default) is { ScaleByRegressors: false } chosen
                ? new FlexibleLeastSquares(Size(states), mu, chosen.InitialCost)
                : throw new ArgumentException("A filter cannot scale by regressors that it has not yet seen."));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_fls_filter_update")]
    private static int Update(nint filter, double value, double* regressors, double* predictionError)
    {
        try
        {
            FlexibleLeastSquares target = Find<FlexibleLeastSquares>(filter);
            Put(predictionError, target.Update(value, Array(regressors, target.States)));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_fls_filter_estimate")]
    private static int Estimate(nint filter, double* coefficients)
    {
        try
        {
            FlexibleLeastSquares target = Find<FlexibleLeastSquares>(filter);
            return target.TryGetEstimate(Array(coefficients, target.States))
                ? Success
                : throw new RiccatiException(RiccatiStatus.Undetermined, "The rows so far leave a coefficient free.");
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    // The caller sizes the results by this count, so it cannot be zero to ask for the default values.
    private static Span<double> Mu(double* mu, long count) => Array(mu, InRange(count, 1, int.MaxValue, "mu_count"));

    private static FlexibleModel Build(CFlexibleTerms given)
    {
        var seasons = new Seasons(given.Terms, Vary.DynamicWeight | Vary.MeasurementWeight);
        return FlexibleModel.Periodic(Enumerable.Range(0, seasons.Period).Select(season => new FlexibleModel(
            seasons.Observation(season),
            seasons.Transition(season),
            seasons.View(given.DynamicWeight, Vary.DynamicWeight, season, seasons.States, seasons.States),
            seasons.View(given.MeasurementWeight, Vary.MeasurementWeight, season, seasons.Outputs, seasons.Outputs),
            seasons.StateOffset(season),
            seasons.ObservationOffset(season))));
    }

    private static FlexibleOptions Read(CFlexibleOptions* options, int states, CFlexibleResults wanted)
    {
        CFlexibleOptions given = options is null ? default : Tagged(options);
        return new()
        {
            InitialCost = given.InitialQuadratic is null && given.InitialLinear is null ? null : new(
                Matrix(given.InitialQuadratic, states, states, "initial_quadratic"),
                Optional(given.InitialLinear, states)),
            ScaleByRegressors = Flag(given.ScaleByRegressors, "scale_by_regressors"),
            IncludeFiltered = wanted.Filtered is not null,
            CheckOptimality = wanted.OptimalityErrors is not null,
        };
    }

    private static void Write(FlexibleFrontier frontier, CFlexibleResults wanted)
    {
        foreach ((int i, FlexiblePath path) in frontier.Points.Index())
        {
            Put(wanted.DynamicCosts, path.DynamicCost, i);
            Put(wanted.MeasurementCosts, path.MeasurementCost, i);
            Put(wanted.PredictionErrors, path.PredictionError, i);
            Put(wanted.OptimalityErrors, path.OptimalityError ?? double.NaN, i);
            Put(wanted.Means, MatrixView.FromRow(path.Means), i);
            Put(wanted.StandardDeviations, MatrixView.FromRow(path.StandardDeviations), i);
            Put(wanted.Filtered, path.Filtered, i);
            Put(wanted.Smoothed, path.Smoothed, i);
        }

        Put(wanted.ExactMeasurementCost, frontier.ExactMeasurementCost);
        Put(wanted.ExactInitialState, MatrixView.FromRow(frontier.ExactInitialState));
    }
}
