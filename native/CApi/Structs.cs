// The structs of riccati.h, field for field. Only C assigns them.
#pragma warning disable CS0649

namespace Riccati.CApi;

internal readonly struct CLikelihood(Likelihood value)
{
    public readonly double LogLikelihood = value.LogLikelihood, Variance = value.Variance;
    public readonly double SumOfSquares = value.SumOfSquares, SumOfLogVariances = value.SumOfLogVariances;
    public readonly long Observations = value.Observations, Status = (long)value.Status;
}

internal struct CArimaOrder
{
    public int Ar, Differences, Ma, SeasonalAr, SeasonalDifferences, SeasonalMa, Period;
}

internal struct CArmaOptions
{
    public long Size, Method;
    public double Delta;
}

internal enum CTransform : long
{
    None,
    Log,
    Log1p,
    BoxCox,
    ChooseBoxCox,
}

internal unsafe struct CArimaOptions
{
    public long Size, NoMean, Drift, Transform;
    public double Power;
    public long Robust, TimeOffset;
    public double* Regressors;
    public long RegressorCount;
    public CArmaOptions* Filter;
}

internal struct CSearchLimits
{
    public int MaxAr, MaxMa, MaxSeasonalAr, MaxSeasonalMa, Differences, SeasonalDifferences;
}

internal unsafe struct CSearchOptions
{
    public long Size;
    public CSearchLimits* Limits;
    public int* OtherPeriods;
    public long OtherPeriodCount;
    public double TimeBudget;
}

internal struct CArimaSummary
{
    public long Size, HasMean, HasDrift, RegressorCount, CoefficientCount;
    public CTransform Transform;
    public double Power, Variance;
    public long Steps, Time;
    public double LogLikelihood, Aic, Aicc, Bic;
    public long Observations, FitStatus, SearchOutcome, Candidates;
    public CArimaOrder Order;
}

internal unsafe struct CForecasts
{
    public long Size;
    public double* Values, StandardErrors, Lower, Upper;
}

/// <summary>The fields with which both riccati_state_space and riccati_fls_terms begin.</summary>
internal unsafe struct CTerms
{
    public long Size, States, Outputs, Period, Varying;
    public double* Transition, Observation, StateOffset, ObservationOffset;
}

internal unsafe struct CStateSpace
{
    public CTerms Terms;
    public double* ProcessNoise, ObservationNoise, NoiseLoading;
    public long Noises, Start;
    public double* InitialState, InitialCovariance;
    public int* Diffuse;
    public long DiffuseCount;
}

internal struct CKalmanOptions
{
    public long Size, Method;
}

internal unsafe struct CKalmanResults
{
    public long Size;
    public CLikelihood* Likelihood;
    public double* Innovations, InnovationVariances, Filtered, FilteredVariances, Smoothed, SmoothedVariances;
}

/// <summary>The fields that riccati_terms and riccati_gradient share.</summary>
internal unsafe struct CMatrices
{
    public double* Transition, Observation, StateOffset, ObservationOffset;
    public double* ProcessNoise, ObservationNoise, NoiseLoading;
}

internal struct CReplacedTerms
{
    public long Size;
    public CMatrices Terms;
}

internal unsafe struct CSmootherOutputs
{
    public long Size;
    public double* States, StateVariances, StateCovariances, LagCovariances, Signals, SignalVariances;
    public double* StateDisturbances, StateDisturbanceVariances, StateResiduals;
    public double* ObservationDisturbances, ObservationDisturbanceVariances, ObservationResiduals, LogLikelihoods;
}

internal unsafe struct CGradient
{
    public long Size, BySeason, ByStep;
    public CMatrices Terms;
    public double* ProcessVariances, ObservationVariances, InitialState, InitialCovariance;
}

internal unsafe struct CDraws
{
    public long Size;
    public double* States, Observations, StateDisturbances, ObservationDisturbances;
}

internal unsafe struct CFlexibleTerms
{
    public CTerms Terms;
    public double* DynamicWeight, MeasurementWeight;
}

internal unsafe struct CFlexibleOptions
{
    public long Size;
    public double* InitialQuadratic, InitialLinear;
    public long ScaleByRegressors;
}

internal unsafe struct CFlexibleResults
{
    public long Size;
    public double* DynamicCosts, MeasurementCosts, PredictionErrors, OptimalityErrors, Means, StandardDeviations;
    public double* Filtered, Smoothed, ExactMeasurementCost, ExactInitialState;
}
