using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>Takes one series from its table to a model, its forecasts and its backtest.</summary>
internal sealed class ArimaJob
{
    private readonly ArimaRequest _request;
    private readonly Action<string> _note;
    private readonly Progress? _progress;
    private readonly ArimaFile? _saved;
    private readonly ArimaModel? _applied;
    private readonly Series _series;
    private readonly (double Period, int Harmonics)[] _seasons;
    private readonly string[] _names;
    private readonly double[] _regressors;
    private readonly long _firstTime = 1;

    public ArimaJob(ArimaRequest request, Table table, string? id, Action<string> note, Progress? progress = null)
    {
        (_request, _note, _progress, _saved) = (request, note, progress, request.Models?.Invoke(id));
        table = SavedScale.ToSteps(table, _saved?.Scale, note);
        Column[] columns = _saved is null
            ? [.. request.Regressors.Select(table.Find)]
            : [.. _saved.Columns.Select(name => table.TryFind(name)
                ?? throw new InputException(
                    $"The model has the regressor {Text.Quote(name)}, and the table has no such column."))];
        _applied = _saved?.ModelUnder(request.Transform);

        // Until a power has been chosen, the values are checked against one that takes whatever any of them does.
        SeriesTransform transform = _applied?.Transform
            ?? (request.Transform is null ? default : request.Transform.Known ?? SeriesTransform.BoxCox(1));
        _series = new(table, table.Response(request.Column, columns), transform, endsAtLastValue: columns.Length > 0);

        _seasons = _saved?.Seasons ?? request.Seasons;
        var waves = new FourierTerms(_seasons);
        _names = [.. columns.Select(column => column.Name), .. waves.Names];
        if (_names.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new InputException($"There are two regressors named {Text.Quote(twice)}.");

        // Each slope takes a value, and laying out thousands of them would only delay the refusal.
        int observed = _series.Length - _series.Values.Count(double.NaN);
        if (_saved is null && _names.Length > 0 && observed <= _names.Length)
        {
            throw new InputException(
                $"Too few values: a model with {Text.Count(_names.Length, "regressor")} needs at least " +
                $"{_names.Length + 1:N0}, and the series has {observed:N0}.");
        }

        // The start matters only to terms that move with time.
        if (_saved is not null && (_saved.Model.Coefficients.Drift is not null || waves.Count > 0))
            _firstTime += _saved.Scale.StepsTo(table.Time, note);
        if (columns.Length > 0)
            CheckFuture(table, columns);
        _regressors = LayOut(columns, waves);
    }

    /// <summary>Fourier terms stand in for the season of an automatic order, unless the user asks for both.</summary>
    private int Period => _request.Period ?? (_seasons.Length > 0 ? 1 : _series.Time.Period);

    /// <summary>The stretch of values within which a power is to even out the spread.</summary>
    private int CycleLength =>
        _request.Seasonal.Period > 1 ? _request.Seasonal.Period : _request.Period ?? _series.Time.Period;

    private ArimaSearchOptions Search => new()
    {
        Mean = _request.Options.Mean,
        Drift = _request.Options.Drift ? true : null,
        OtherPeriods = _request.Period is null && _seasons.Length == 0 ? _series.Time.Periods : null,
        Robust = _request.Options.Robust,
        RegressorNames = _names,
        Filter = _request.Options.Filter,
        TimeBudget = _request.TimeBudget,
        Progress = _progress,
        Logger = _request.Options.Logger,
    };

    public ArimaResult Run()
    {
        int rows = _series.Length;
        _progress?.Begin(_saved is not null ? "applying the model"
            : _request.Order is null ? "choosing the order"
            : "fitting the model");
        (ArimaFit fit, ArimaSelection? selection) = Estimate(rows);
        _series.Transform = fit.Model.Transform;
        if (fit.RowsMissingRegressors is > 0 and int missing)
            _note($"A regressor is missing in {Text.Count(missing, "row")}. The series counts as missing there too.");

        ArimaCombination? combination = _request.Combine ? Combine(rows) : null;
        _progress?.Begin($"making {Text.Count(_request.Horizon, "forecast")}");
        ForecastInterval[] intervals = _request.Horizon == 0
            ? []
            : Forecast(combination is null ? fit.Forecast : combination.Forecast, rows, _request.Horizon);
        var scale = SavedScale.Of(_series, _saved?.Scale);
        _progress?.Begin("checking the residuals");
        var result = new ArimaResult(
            _series, new(fit.Model, _seasons, scale), fit, new(_series, intervals, _request.Level))
        {
            IsFitted = _saved is null,
            IsRobust = _request.Options.Robust,
            Selection = selection,
            Combination = combination,
            Backtest = _request.Origins > 0 ? RunBacktest(fit.Model.SeasonalOrder) : null,
        };
        result.Scores.NoteStatus(_note);
        NoteOddModel(fit);
        NoteUndefined(intervals);
        return result;
    }

    /// <summary>A model file may be legal, and still not do what its numbers suggest.</summary>
    private void NoteOddModel(ArimaFit fit)
    {
        ArimaCoefficients terms = fit.Model.Coefficients;
        int differences = fit.Model.Order.Differences + fit.Model.SeasonalOrder.Differences;
        if (differences > 0 && terms.Mean is not (null or 0))
            _note("The model's 'mean' has no effect, as differences remove it. A trend is given as 'drift'.");
        if (differences > 1 && terms.Drift is not (null or 0))
            _note("The model's 'drift' has no effect, as two differences remove it.");
        if (double.IsNegativeInfinity(fit.LogLikelihood) && !_request.Options.Robust)
            _note("The model's variance is zero, yet these data depart from it. Leave 'variance' out to estimate it.");
    }

    private void NoteUndefined(ForecastInterval[] intervals)
    {
        if (Array.FindIndex(intervals, interval => double.IsNaN(interval.Value)) is >= 0 and int first)
        {
            _note($"There is no forecast for {Text.Count(intervals.Count(step => double.IsNaN(step.Value)), "time")}, "
                + $"the first being {_series.Time.Label(_series.Length + first)}. The model's differences need values "
                + "that were never observed, such as those of a day that is always missing.");
        }
    }

    private (ArimaFit Fit, ArimaSelection? Selection) Estimate(int rows)
    {
        ReadOnlySpan<double> history = _series.Values[..rows];
        MatrixView regressors = Regressors(0, rows);
        ArimaFitOptions options = _request.Options with { RegressorNames = _names, Progress = _progress };
        CancellationToken cancellation = _request.Cancellation;
        if (_applied is not null)
        {
            return (options.Robust
                ? Arima.ApplyRobust(_applied, history, regressors, _firstTime, options.Filter, cancellation)
                : Arima.Apply(_applied, history, regressors, _firstTime, options.Filter, cancellation), null);
        }

        SeriesTransform transform = _request.Transform is null ? default
            : _request.Transform.Known ?? SeriesTransform.ChooseBoxCox(history, CycleLength);
        if (_request.Order is { } order)
        {
            options = options with { Transform = transform };
            return (Arima.Fit(history, order, _request.Seasonal, options, regressors, cancellation), null);
        }

        ArimaSelection selection =
            Arima.Select(history, Period, Search with { Transform = transform }, regressors, cancellation);
        return (selection.Best, selection);
    }

    private ArimaCombination Combine(int rows) =>
        Arima.Combine(_series.Values[..rows], Period, Search, Regressors(0, rows), _request.Cancellation);

    private ForecastInterval[] Forecast(
        Func<int, double, MatrixView, ForecastInterval[]> from, int rows, int horizon) =>
        from(horizon, _request.Level, Regressors(rows, horizon));

    /// <summary>
    /// Each origin repeats the whole estimation, with its choices, so that it sees nothing of its future.
    /// </summary>
    private Backtest RunBacktest(SeasonalOrder season)
    {
        int horizon = Math.Max(1, _request.Horizon), origin = 0;
        ForecastInterval[] From(int rows)
        {
            _progress?.Begin($"at origin {++origin:N0} of the backtest's {_request.Origins:N0}");
            try
            {
                return Forecast(_request.Combine ? Combine(rows).Forecast : Estimate(rows).Fit.Forecast, rows, horizon);
            }
            catch (Exception error)
                when (error is RiccatiException or ArgumentException && !Failures.IsLackOfMemory(error))
            {
                throw new InputException(
                    $"The backtest failed at {_series.Time.Label(rows - 1)}. {Failures.Describe(error)}");
            }
        }

        int period = season.Ar + season.Differences + season.Ma > 0 ? season.Period : 1;
        return Backtest.Run(_series, _request.Origins, horizon, period, From, _request.Cancellation);
    }

    private MatrixView Regressors(int first, int rows) =>
        _names.Length == 0
            ? default
            : new(_regressors.AsSpan(first * _names.Length, rows * _names.Length), rows, _names.Length);

    private void CheckFuture(Table table, Column[] columns)
    {
        int future = table.Rows - _series.Length, horizon = _request.Horizon;
        if (future > 0 && horizon == 0)
            _note($"The table has {Text.Count(future, "row")} of future regressors, for use with --forecast.");
        if (future < horizon)
        {
            throw new InputException(
                $"--forecast {horizon} needs {Text.Count(horizon, "row")} of future regressors, and the table " +
                $"has {future}. Add rows at the end with {Text.Quote(_series.Name)} empty.");
        }

        foreach (Column column in columns)
        {
            if (Array.FindIndex(column.Values, _series.Length, horizon, double.IsNaN) is >= 0 and int row)
                throw new InputException(
                    $"The forecast for {table.Time.Label(row)} needs a value of {Text.Quote(column.Name)}.");
        }
    }

    /// <summary>The regressors of the history and of the forecast, row by row.</summary>
    private double[] LayOut(Column[] columns, FourierTerms waves)
    {
        int rows = _series.Length + _request.Horizon, width = _names.Length;
        double[] matrix = Limits.Allocate((long)rows * width, "The table of regressors");
        double[][] values = [.. columns.Select(column => column.Values)];
        for (int row = 0; row < rows && width > 0; row++)
        {
            for (int j = 0; j < values.Length; j++)
                matrix[row * width + j] = values[j][row];
            waves.Fill(_firstTime + row, matrix.AsSpan(row * width + values.Length, waves.Count));
        }

        return matrix;
    }
}
