using System.Runtime.InteropServices;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>The riccati_smoother functions of riccati.h.</summary>
internal static unsafe class SmootherExports
{
    [UnmanagedCallersOnly(EntryPoint = "riccati_smoother_create")]
    private static int CreateSmoother(CKalmanOptions* options, nint* smoother)
    {
        try
        {
            return Create(smoother, () => new KalmanSmoother(KalmanExports.Read(options)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_smoother_smooth")]
    private static int Smooth(
        nint smoother,
        nint model,
        double* observations,
        long count,
        CReplacedTerms* terms,
        CSmootherOutputs* outputs,
        CLikelihood* likelihood)
    {
        try
        {
            StateSpaceModel target = Find<StateSpaceModel>(model);
            MatrixView data = Matrix(observations, Count(count), target.Outputs);
            SmootherOutputs room = Room(Tagged(outputs), target, count);
            Put(likelihood, new(Find<KalmanSmoother>(smoother).Smooth(target, data, room, Read(terms, target))));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_smoother_gradient")]
    private static int Gradient(
        nint smoother,
        nint model,
        double* observations,
        long count,
        CReplacedTerms* terms,
        CGradient* gradient,
        CLikelihood* likelihood)
    {
        try
        {
            StateSpaceModel target = Find<StateSpaceModel>(model);
            MatrixView data = Matrix(observations, Count(count), target.Outputs);
            StateSpaceGradient room = Room(Tagged(gradient), target, count);
            Put(likelihood, new(Find<KalmanSmoother>(smoother).Gradient(target, data, room, Read(terms, target))));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_smoother_draw")]
    private static int Draw(
        nint smoother,
        nint model,
        double* observations,
        long count,
        CReplacedTerms* terms,
        long drawCount,
        long seed,
        CDraws* draws,
        CLikelihood* likelihood)
    {
        try
        {
            StateSpaceModel target = Find<StateSpaceModel>(model);
            MatrixView data = Matrix(observations, Count(count), target.Outputs);
            SmootherDraws room = Room(Tagged(draws), target, Count(count * Count(drawCount), "count * draw_count"));
            Put(likelihood, new(Find<KalmanSmoother>(smoother).Draw(target, data, room, seed, Read(terms, target))));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    private static StateSpaceTerms Read(CReplacedTerms* terms, StateSpaceModel model)
    {
        if (terms is null)
            return default;
        CMatrices given = Tagged(terms).Terms;
        (int n, int p, int m) = (model.States, model.Outputs, model.NoiseInputs);
        return new()
        {
            Transition = OptionalMatrix(given.Transition, n, n),
            Observation = OptionalMatrix(given.Observation, p, n),
            StateOffset = Optional(given.StateOffset, n),
            ObservationOffset = Optional(given.ObservationOffset, p),
            ProcessNoise = given.ProcessNoise is null ? default : Covariance(given.ProcessNoise, m),
            ObservationNoise = given.ObservationNoise is null ? default : Covariance(given.ObservationNoise, p),
            NoiseLoading = OptionalMatrix(given.NoiseLoading, n, m),
        };
    }

    private static SmootherOutputs Room(CSmootherOutputs wanted, StateSpaceModel model, long rows)
    {
        (long n, long p, long m) = (model.States, model.Outputs, model.NoiseInputs);
        return new()
        {
            States = Optional(wanted.States, rows * n),
            StateVariances = Optional(wanted.StateVariances, rows * n),
            StateCovariances = Optional(wanted.StateCovariances, rows * n * n),
            LagCovariances = Optional(wanted.LagCovariances, Math.Max(rows - 1, 0) * n * n),
            Signals = Optional(wanted.Signals, rows * p),
            SignalVariances = Optional(wanted.SignalVariances, rows * p),
            StateDisturbances = Optional(wanted.StateDisturbances, rows * m),
            StateDisturbanceVariances = Optional(wanted.StateDisturbanceVariances, rows * m),
            StateResiduals = Optional(wanted.StateResiduals, rows * m),
            ObservationDisturbances = Optional(wanted.ObservationDisturbances, rows * p),
            ObservationDisturbanceVariances = Optional(wanted.ObservationDisturbanceVariances, rows * p),
            ObservationResiduals = Optional(wanted.ObservationResiduals, rows * p),
            LogLikelihoods = Optional(wanted.LogLikelihoods, rows),
        };
    }

    private static StateSpaceGradient Room(CGradient wanted, StateSpaceModel model, long rows)
    {
        const int AllTerms = (int)Vary.DynamicWeight - 1;
        var bySeason = (Vary)InRange(wanted.BySeason, 0, AllTerms, "by_season");
        var byStep = (Vary)InRange(wanted.ByStep, 0, AllTerms, "by_step");
        if ((bySeason & byStep) != 0)
            throw new ArgumentException("by_season and by_step have a bit in common.");

        (long n, long p, long m, CMatrices terms) = (model.States, model.Outputs, model.NoiseInputs, wanted.Terms);
        return new()
        {
            Transition = Optional(terms.Transition, Sums(Vary.Transition) * n * n),
            Observation = Optional(terms.Observation, Sums(Vary.Observation) * p * n),
            StateOffset = Optional(terms.StateOffset, Sums(Vary.StateOffset) * n),
            ObservationOffset = Optional(terms.ObservationOffset, Sums(Vary.ObservationOffset) * p),
            ProcessNoise = Optional(terms.ProcessNoise, Sums(Vary.ProcessNoise) * m * m),
            ObservationNoise = Optional(terms.ObservationNoise, Sums(Vary.ObservationNoise) * p * p),
            NoiseLoading = Optional(terms.NoiseLoading, Sums(Vary.NoiseLoading) * n * m),
            ProcessVariances = Optional(wanted.ProcessVariances, Sums(Vary.ProcessNoise) * m),
            ObservationVariances = Optional(wanted.ObservationVariances, Sums(Vary.ObservationNoise) * p),
            InitialState = Optional(wanted.InitialState, n),
            InitialCovariance = Optional(wanted.InitialCovariance, n * n),
        };

        long Sums(Vary term) => (byStep & term) != 0 ? rows : (bySeason & term) != 0 ? model.Period : 1;
    }

    private static SmootherDraws Room(CDraws wanted, StateSpaceModel model, long rows) => new()
    {
        States = Optional(wanted.States, rows * model.States),
        Observations = Optional(wanted.Observations, rows * model.Outputs),
        StateDisturbances = Optional(wanted.StateDisturbances, rows * model.NoiseInputs),
        ObservationDisturbances = Optional(wanted.ObservationDisturbances, rows * model.Outputs),
    };
}
