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
builder.Services.AddHostedService<Checkpoints>().AddHostedService<Refits>();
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
    var options = new ArimaSearchOptions { Robust = true, TimeBudget = TimeSpan.FromSeconds(2), Logger = app.Logger };
    double[] values = [.. history.Select(value => value ?? double.NaN)];
    ArimaSelection selection = Arima.Select(values, period, options, default, aborted);
    store.Put(id, selection.Best.CreateForecaster(), values);
    return new { Model = selection.Best.Model.ToString(), Outcome = selection.Outcome.ToString() };
});

series.MapPost("/values", (string id, Reading reading) =>
{
    (Innovation innovation, long steps) = store[id].Update(reading.Value ?? double.NaN);
    double score = innovation.Standardized;
    return new { innovation.Prediction, Score = score, Anomaly = Math.Abs(score) > 5, Steps = steps };
});

series.MapGet("/forecast", (string id, int horizon = 12, double level = 0.95) =>
    store[id].Use(live => live.Forecast(horizon, level)));

app.MapPost("/checkpoint", () => new { Series = store.Save() });
app.Run(builder.Configuration["urls"] ?? "http://127.0.0.1:5080");
