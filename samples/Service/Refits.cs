namespace Riccati.Service;

/// <summary>Refits the series that are due, one at a time and off the threads that answer requests.</summary>
internal sealed partial class Refits(SeriesStore store, ILogger<Refits> logger) : BackgroundService
{
    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(10));
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            foreach ((string id, LiveSeries series) in store.All)
            {
                try
                {
                    if (series.RefitIfDue(stoppingToken))
                        LogRefitted(id);
                }
                catch (Exception error) when (error is RiccatiException or ArgumentException)
                {
                    LogFailed(id, error.Message);
                }
            }
        }
    }

    [LoggerMessage(LogLevel.Information, "Refitted '{Id}'.")]
    private partial void LogRefitted(string id);

    [LoggerMessage(LogLevel.Warning, "The refit of '{Id}' failed, and its model stands. {Cause}")]
    private partial void LogFailed(string id, string cause);
}
