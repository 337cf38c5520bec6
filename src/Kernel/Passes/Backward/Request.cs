using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Where the smoother's results go, a row a step. What is null is not computed.</summary>
internal unsafe struct SmoothedTargets
{
    public double* States, StateVariances, StateCovariances, LagCovariances, Signals, SignalVariances;
    public double* StateDisturbances, StateDisturbanceVariances, StateResiduals;
    public double* ObservationDisturbances, ObservationDisturbanceVariances, ObservationResiduals;
    public double* LogLikelihoods;

    public readonly bool WantsMeans => States is not null || Signals is not null;

    public readonly bool WantsSpread =>
        StateVariances is not null || StateCovariances is not null || LagCovariances is not null
            || SignalVariances is not null;

    public readonly bool WantsStateNoise => StateDisturbances is not null || WantsStateNoiseSpread;

    public readonly bool WantsStateNoiseSpread => StateDisturbanceVariances is not null || StateResiduals is not null;

    public readonly bool WantsOutputNoise => ObservationDisturbances is not null || WantsOutputNoiseSpread;

    public readonly bool WantsOutputNoiseSpread =>
        ObservationDisturbanceVariances is not null || ObservationResiduals is not null;
}

/// <summary>Where the gradient in one term is added up: in one sum, one a season, or one a row.</summary>
internal readonly unsafe struct TermGradient(double* data, int length, long size)
{
    private readonly int _sums = length == 0 ? 0 : (int)(length / size);

    public bool IsWanted => _sums > 0;

    public bool IsOneSum => _sums <= 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* At(long row) => _sums == 1 ? data : data + row % _sums * size;

    /// <summary>Whether a season has a sum, which it may not if the sums are of fewer rows than a period has.</summary>
    public bool Has(int season) => _sums == 1 || season < _sums;
}

/// <summary>The terms in which the gradient of log L is wanted. Their sums must start as zeros.</summary>
internal struct GradientTargets
{
    public TermGradient Transition, Observation, NoiseLoading, StateOffset, ObservationOffset;
    public TermGradient ProcessNoise, ProcessVariances, ObservationNoise, ObservationVariances;
    public TermGradient InitialState, InitialCovariance;

    public readonly bool WantsProcessNoise =>
        ProcessNoise.IsWanted || ProcessVariances.IsWanted || NoiseLoading.IsWanted;

    public readonly bool WantsOutputSpread =>
        ObservationNoise.IsWanted || ObservationVariances.IsWanted || Observation.IsWanted;

    /// <summary>Only these two need P.</summary>
    public readonly bool WantsMatrices => Transition.IsWanted || Observation.IsWanted;

    public readonly bool WantsSpread =>
        WantsProcessNoise || WantsOutputSpread || WantsMatrices || InitialCovariance.IsWanted;

    public readonly bool IsWanted =>
        WantsSpread || StateOffset.IsWanted || ObservationOffset.IsWanted || InitialState.IsWanted;
}

/// <summary>Where draws given the data go: all rows of the first draw, then those of the second, and so on.</summary>
internal unsafe struct DrawTargets
{
    public int Count;
    public long Seed;
    public double* States, Observations, StateDisturbances, ObservationDisturbances;
}

/// <summary>All that one pass over a series and back is asked for.</summary>
internal struct Request
{
    public DetailTargets Details;
    public SmoothedTargets Smoothed;
    public GradientTargets Gradient;
    public DrawTargets Draws;

    public readonly bool ReadsEveryCovariance => Smoothed.WantsSpread || Gradient.WantsMatrices;

    /// <summary>Whether some columns of each P would not do.</summary>
    public readonly unsafe bool ReadsWholeCovariances =>
        Smoothed.StateCovariances is not null || Smoothed.LagCovariances is not null
            || Smoothed.SignalVariances is not null || Gradient.WantsMatrices || Draws.Count > 0;

    /// <summary>Whether it asks for the states' variances, and for nothing else that needs N.</summary>
    public readonly unsafe bool WantsOnlyVariances =>
        Smoothed.StateVariances is not null && !ReadsWholeCovariances && !Smoothed.WantsStateNoise
            && !Smoothed.WantsOutputNoise && !Gradient.IsWanted;

    public readonly bool WantsScores =>
        Smoothed.WantsSpread || Smoothed.WantsStateNoise || Smoothed.WantsOutputNoise || Gradient.IsWanted;

    public readonly bool GoesBack => WantsScores || Smoothed.WantsMeans || Draws.Count > 0;
}
