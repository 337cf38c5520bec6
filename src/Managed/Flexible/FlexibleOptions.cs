using Microsoft.Extensions.Logging;

namespace Riccati;

/// <summary>Choices for flexible least squares over a whole series.</summary>
public sealed record FlexibleOptions
{
    /// <summary>A cost on the first state. Without one, the data alone must determine the path.</summary>
    public InitialCost? InitialCost { get; init; }

    /// <summary>Whether to fill <see cref="FlexiblePath.Filtered"/>, which doubles the memory of the result.</summary>
    public bool IncludeFiltered { get; init; }

    /// <summary>
    /// Whether to compute <see cref="FlexiblePath.OptimalityError"/>, in one more pass over the data.
    /// </summary>
    public bool CheckOptimality { get; init; }

    /// <summary>
    /// For a regression: whether to weight each coefficient's changes by the mean square of its regressor, so that the
    /// regressors' units do not decide which coefficient drifts. By default all changes weigh the same.
    /// </summary>
    public bool ScaleByRegressors { get; init; }

    /// <summary>What error messages call the states or regressors. By default they are numbered from 0.</summary>
    public IReadOnlyList<string>? Names { get; init; }

    /// <summary>Receives the method and the default values of mu.</summary>
    public ILogger? Logger { get; init; }
}
