using System.Runtime.InteropServices;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>The riccati_model and riccati_kalman_filter functions of riccati.h.</summary>
internal static unsafe class KalmanExports
{
    [UnmanagedCallersOnly(EntryPoint = "riccati_model_create")]
    private static int CreateModel(CStateSpace* terms, nint* model)
    {
        try
        {
            return Create(model, () => Build(Tagged(terms)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_model_run")]
    private static int Run(
        nint model, double* observations, long count, CKalmanOptions* options, CKalmanResults* results)
    {
        try
        {
            StateSpaceModel target = Find<StateSpaceModel>(model);
            MatrixView data = Matrix(observations, Count(count), target.Outputs);
            CKalmanResults wanted = Tagged(results);
            bool smooths = wanted.Smoothed is not null || wanted.SmoothedVariances is not null;
            if (!smooths && wanted.Innovations is null && wanted.InnovationVariances is null
                && wanted.Filtered is null && wanted.FilteredVariances is null)
            {
                Put(wanted.Likelihood, new CLikelihood(target.Likelihood(data, Read(options))));
                return Success;
            }

            FilterResult result = smooths ? target.Smooth(data, Read(options)) : target.Filter(data, Read(options));
            Put(wanted.Likelihood, new CLikelihood(result.Likelihood));
            Put(wanted.Innovations, result.Innovations);
            Put(wanted.InnovationVariances, result.InnovationVariances);
            Put(wanted.Filtered, result.Filtered);
            Put(wanted.FilteredVariances, result.FilteredVariances);
            Put(wanted.Smoothed, result.Smoothed);
            Put(wanted.SmoothedVariances, result.SmoothedVariances);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_kalman_filter_create")]
    private static int CreateFilter(nint model, CKalmanOptions* options, nint* filter)
    {
        try
        {
            return Create(filter, () => Find<StateSpaceModel>(model).CreateFilter(Read(options)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_kalman_filter_update")]
    private static int Update(nint filter, double* values, double* innovation)
    {
        try
        {
            KalmanFilter target = Find<KalmanFilter>(filter);
            int outputs = target.Model.Outputs;
            if (innovation is null)
                target.Update(Array(values, outputs));
            else
                target.Update(Array(values, outputs), details: new() { Innovation = Array(innovation, outputs) });
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_kalman_filter_state")]
    private static int State(nint filter, double* state, double* covariance, CLikelihood* likelihood)
    {
        try
        {
            KalmanFilter target = Find<KalmanFilter>(filter);
            int states = target.Model.States;
            if (state is not null)
                target.GetState(Array(state, states));
            if (covariance is not null)
                target.GetCovariance(Array(covariance, states * states));
            Put(likelihood, new CLikelihood(target.Likelihood));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_kalman_filter_forecast")]
    private static int Forecast(nint filter, long horizon, double* values, double* standardErrors)
    {
        try
        {
            KalmanFilter target = Find<KalmanFilter>(filter);
            long length = (long)Count(horizon) * target.Model.Outputs;
            target.Forecast(Array(values, length), Optional(standardErrors, length));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    private static StateSpaceModel Build(CStateSpace given)
    {
        var seasons = new Seasons(given.Terms, Vary.ProcessNoise | Vary.ObservationNoise | Vary.NoiseLoading);
        int states = seasons.States, noises = given.NoiseLoading is null ? states : Size(given.Noises, "noises");
        _ = At(given.Terms.Transition, "transition");
        _ = At(given.ProcessNoise, "process_noise");
        InitialState start = InRange(given.Start, 0, 3, "start") switch
        {
            0 => InitialState.Stationary,
            1 => InitialState.Diffuse,
            2 => InitialState.PartlyDiffuse(
                Array(given.InitialState, states, "initial_state"),
                Covariance(given.InitialCovariance, states, "initial_covariance"),
                Diffuse()),
            _ => InitialState.StationaryExcept(Diffuse()),
        };
        if (given.Start != 2 && (given.InitialState is not null || given.InitialCovariance is not null))
            throw new ArgumentException("An initial state or covariance needs start = RICCATI_START_KNOWN.");
        return seasons.Period == 1 ? new(Terms(0), start) : new(Terms(0), start, seasons.Period, Terms);

        Span<int> Diffuse() => Array(given.Diffuse, InRange(given.DiffuseCount, 0, states, "diffuse_count"), "diffuse");

        StateSpaceTerms Terms(int season) => new()
        {
            Transition = seasons.Transition(season),
            Observation = seasons.Observation(season),
            StateOffset = seasons.StateOffset(season),
            ObservationOffset = seasons.ObservationOffset(season),
            NoiseLoading = seasons.View(given.NoiseLoading, Vary.NoiseLoading, season, states, noises),
            ProcessNoise = Noise(given.ProcessNoise, Vary.ProcessNoise, season, noises),
            ObservationNoise = Noise(given.ObservationNoise, Vary.ObservationNoise, season, seasons.Outputs),
        };

        CovarianceView Noise(double* values, Vary term, int season, int size) =>
            values is null ? default : CovarianceView.FromMatrix(seasons.View(values, term, season, size, size));
    }

    internal static KalmanOptions? Read(CKalmanOptions* options) =>
        options is null ? null : new() { Method = (KalmanMethod)InRange(Tagged(options).Method, 0, 4, "method") };
}
