// Scores and forecasts live series over HTTP, and survives a restart. docs/service.md describes the requests.
using System.Text.Json.Serialization;
using Riccati;
using Riccati.Forecasting;
using Riccati.Service;

WebApplicationBuilder builder = WebApplication.CreateSlimBuilder(args);
builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
builder.Services.ConfigureHttpJsonOptions(
    json => json.SerializerOptions.NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals);
builder.Services.AddSingleton(services => new SeriesStore(
    builder.Configuration["checkpoint"] ?? "series.checkpoint", services.GetRequiredService<ILogger<SeriesStore>>()));
builder.Services.AddHostedService<Checkpoints>();
WebApplication app = builder.Build();
SeriesStore store = app.Services.GetRequiredService<SeriesStore>();
Arima.WarmUp();

// The library's messages name the cause, so they can go to the client as they are.
RouteGroupBuilder series = app.MapGroup("/series/{id}").AddEndpointFilter(async (context, next) =>
{
    try
    {
        return await next(context);
    }
    catch (Exception error) when (error is ArgumentException or RiccatiException or KeyNotFoundException)
    {
        return Results.Problem(error.Message, statusCode: error is KeyNotFoundException ? 404 : 400);
    }
});

series.MapPut("/", (string id, double?[] history, CancellationToken aborted, int period = 1) =>
{
    var options = new ArimaSearchOptions { TimeBudget = TimeSpan.FromSeconds(2), Logger = app.Logger };
    ArimaSelection selection =
        Arima.Select([.. history.Select(value => value ?? double.NaN)], period, options, default, aborted);
    store.Put(id, selection.Best.CreateForecaster());
    return new { Model = selection.Best.Model.ToString(), Outcome = selection.Outcome.ToString() };
});

series.MapPost("/values", (string id, Reading reading) => store.Use(id, live =>
{
    // An anomaly is kept out of the state, so that it does not bend the predictions that follow.
    double value = reading.Value ?? double.NaN;
    Innovation innovation = live.Score(value);
    bool anomaly = Math.Abs(innovation.Standardized) > 5;
    live.Update(anomaly ? double.NaN : value);
    return new { innovation.Prediction, Score = innovation.Standardized, Anomaly = anomaly, live.Steps };
}));

series.MapGet("/forecast", (string id, int horizon = 12, double level = 0.95) =>
    store.Use(id, live => live.Forecast(horizon, level)));

app.MapPost("/checkpoint", () => new { Series = store.Save() });
app.Run(builder.Configuration["urls"] ?? "http://127.0.0.1:5080");
