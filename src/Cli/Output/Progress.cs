using System.Diagnostics;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>Says what a run is doing once it has taken a while, and again at ever longer intervals.</summary>
internal sealed class Progress : IProgress<FitProgress>, IProgress<ArimaCandidate>, IDisposable
{
    private static readonly TimeSpan LongestSilence = TimeSpan.FromMinutes(1);

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly Lock _gate = new();
    private readonly Terminal _terminal;
    private readonly Timer _timer;
    private volatile string? _stage;
    private volatile string? _detail;
    private int _candidates;

    public Progress(Terminal terminal)
    {
        _terminal = terminal;
        _timer = new(_ => Show());
        _timer.Change(terminal.Patience, Timeout.InfiniteTimeSpan);
    }

    /// <summary>Names the work at hand, such as "fitting the model". Null is for silence.</summary>
    public void Begin(string? stage) => (_stage, _detail, _candidates) = (stage, null, 0);

    public void Report(FitProgress value) =>
        _detail = $": {Text.Count(value.Likelihoods, "likelihood")}, the best {Text.Fixed(value.LogLikelihood, 3)}";

    public void Report(ArimaCandidate value) => _detail = $": {Text.Count(++_candidates, "model")} tried";

    public void Dispose()
    {
        lock (_gate)
        {
            _stage = null;
            _timer.Dispose();
        }
    }

    private void Show()
    {
        lock (_gate)
        {
            (TimeSpan spent, string? stage, string? detail) = (_clock.Elapsed, _stage, _detail);
            if (stage is not null)
                _terminal.Note($"After {spent.TotalSeconds:N0} s, still {stage}{detail}.");
            TimeSpan wait = stage is null ? _terminal.Patience : spent < LongestSilence ? spent : LongestSilence;
            _timer.Change(wait, Timeout.InfiniteTimeSpan);
        }
    }
}
