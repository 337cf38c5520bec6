using Riccati.Forecasting;
using static Riccati.Cli.StateSpaceFile;

namespace Riccati.Cli;

/// <summary>A model file bound to a table: the observations, and the model for any values of the parameters.</summary>
internal sealed class StateSpaceProblem
{
    private readonly StateSpaceFile _file;
    private readonly Dictionary<string, double[]> _inputs;
    private readonly Table _table;
    private readonly int _steps;
    private readonly bool _rowsAreSeasons;
    private double[] _observations;

    public StateSpaceProblem(
        StateSpaceFile file, Table table, string[]? chosen, int horizon, KalmanMethod method, Action<string> note)
    {
        (_file, _table) = (file, table);

        // Tables of terms are cheaper, but they have no seasons, and two methods would hand them over to another.
        _rowsAreSeasons = file.ColumnNames.Length > 0
            && (file.Terms.Period > 1 || method is KalmanMethod.Chandrasekhar or KalmanMethod.Hessenberg);
        Dictionary<string, Column> inputs =
            file.ColumnNames.ToDictionary(name => name, name => file.Terms.ColumnFor(name, table));
        _inputs = inputs.ToDictionary(input => input.Key, input => input.Value.Values);
        Outputs = chosen is null ? DefaultOutputs(table, [.. inputs.Values]) : [.. chosen.Select(table.Find)];
        if (Outputs.Length != file.Outputs)
        {
            string found = Outputs.Length == 0
                ? "none"
                : $"{Outputs.Length}: {Text.List(Outputs.Select(column => column.Name))}";
            throw new InputException(
                $"The model has {Text.Count(file.Outputs, "output")}, and the data have {found}. " +
                "Choose them with --columns.");
        }

        Rows = _inputs.Count > 0 && horizon > 0 ? RowsBeforeFuture(table, horizon) : table.Rows;
        _steps = Rows + horizon;
        _observations = Table.RowMajor(Outputs, Rows);
        foreach ((string name, Column column) in inputs)
            HandleGaps(table, name, column, note);
    }

    public Column[] Outputs { get; }

    /// <summary>The rows that are filtered. Any after them hold the future of the model's columns.</summary>
    public int Rows { get; }

    public MatrixView Observations => new(_observations, Rows, Outputs.Length);

    /// <summary>The parameters, with the entries that they have in the models of <see cref="Build"/>.</summary>
    public StateSpaceParameter[] Parameters => _rowsAreSeasons
        ? _file.ParametersWithEntries(_steps, isStartGiven: _file.StartsStationary)
        : _file.ParametersWithEntries(_file.Terms.Period, isStartGiven: false);

    public StateSpaceModel Build(ReadOnlySpan<double> parameters)
    {
        Dictionary<string, double> known = [];
        for (int i = 0; i < parameters.Length; i++)
            known[_file.Parameters[i].Name] = parameters[i];
        Func<string, double> At(int row) =>
            name => known.TryGetValue(name, out double value) ? value : InputAt(name, row);

        // A term that is the same at every step is given once, so that the model stores it once.
        ModelTerms terms = _file.Terms;
        Term? Shared(string key) => terms.Top(key) is { } top && top.Names.All(known.ContainsKey) ? top : null;
        Term? Own(string key, int row) => terms[key, row] == Shared(key) ? null : terms[key, row];
        Term? Constant(string key) => terms[key, 0] is { } term && term.Names.All(known.ContainsKey) ? term : null;
        Term? Varying(string key) => Constant(key) is null ? terms[key, 0] : null;
        StateSpaceModel Model(InitialState initial, int period) =>
            new(Gather(Shared, At(0)), initial, period, row => Gather(key => Own(key, row), At(row)));

        InitialState start = _file.Initial(At(0));
        if (_inputs.Count == 0)
            return Model(start, terms.Period);

        try
        {
            if (!_rowsAreSeasons)
                return new(Gather(Constant, At(0)), Tabulate(Varying, At), start);

            // The stationary start is still that of the model's own first period.
            return Model(_file.StartsStationary ? StartOf(Model(start, terms.Period)) : start, _steps);
        }
        catch (RiccatiException error) when (error.Message.Split(", counting from 0: ") is [string place, string cause]
            && int.TryParse(place.Split(' ')[^1], out int row) && row < _table.Rows)
        {
            throw new RiccatiException(error.Status, $"Line {_table.LineOf(row)}: {cause}");
        }
    }

    private static StateSpaceTerms Gather(Func<string, Term?> term, Func<string, double> valueOf)
    {
        MatrixView Matrix(string key) => term(key) is { } given ? given.View(valueOf) : default;

        return new()
        {
            Transition = Matrix(Transition),
            Observation = Matrix(Observation),
            ProcessNoise = CovarianceView.FromMatrix(Matrix(ProcessNoise)),
            NoiseLoading = Matrix(NoiseLoading),
            ObservationNoise = CovarianceView.FromMatrix(Matrix(ObservationNoise)),
            StateOffset = term(StateOffset)?.Values(valueOf),
            ObservationOffset = term(ObservationOffset)?.Values(valueOf),
        };
    }

    private TimeVaryingTerms Tabulate(Func<string, Term?> term, Func<int, Func<string, double>> valuesAt)
    {
        MatrixView Rows(string key)
        {
            if (term(key) is not { } given)
                return default;
            int size = given.Rows * given.Columns;
            double[] values = Limits.Allocate((long)_steps * size, $"'{key}' for every row");
            for (int row = 0; row < _steps; row++)
                given.Values(valuesAt(row)).CopyTo(values, row * size);
            return new(values, _steps, size);
        }

        return new()
        {
            Transition = Rows(Transition),
            Observation = Rows(Observation),
            ProcessNoise = Rows(ProcessNoise),
            NoiseLoading = Rows(NoiseLoading),
            ObservationNoise = Rows(ObservationNoise),
            StateOffset = Rows(StateOffset),
            ObservationOffset = Rows(ObservationOffset),
        };
    }

    private InitialState StartOf(StateSpaceModel model)
    {
        var start = Moments.Of(model.CreateFilter(new() { Method = KalmanMethod.Kalman }), model.States);
        double[,] covariance = start.Covariance.ToArray();
        foreach (int i in _file.Diffuse)
        {
            for (int j = 0; j < model.States; j++)
                start.State[i] = covariance[i, j] = covariance[j, i] = 0;
        }

        return InitialState.PartlyDiffuse(start.State, covariance, _file.Diffuse);
    }

    // A gap has been checked to lie in a row that is not observed, so any number will do for it.
    private double InputAt(string name, int row) =>
        _inputs[name] is var values && row < values.Length && !double.IsNaN(values[row]) ? values[row] : 0;

    /// <summary>The columns of numbers that the model does not use, with the empty ones if it needs them.</summary>
    private Column[] DefaultOutputs(Table table, Column[] inputs)
    {
        Column[] filled = [.. table.DataColumns.Except(inputs)];
        Column[] all = [.. table.Columns.Where(column => column.Content != Content.Text).Except(inputs)];
        return filled.Length < _file.Outputs && all.Length == _file.Outputs ? all : filled;
    }

    private int RowsBeforeFuture(Table table, int horizon)
    {
        int rows = Outputs.Max(column => Array.FindLastIndex(column.Values, double.IsFinite)) + 1;
        return rows > 0 && table.Rows - rows >= horizon ? rows : throw new InputException(
            $"The model takes {Text.List(_inputs.Keys)} from the data, so --forecast {horizon} needs " +
            $"{Text.Count(horizon, "row")} at the end with those filled and the outputs empty. " +
            $"There are {table.Rows - rows}.");
    }

    private void HandleGaps(Table table, string name, Column column, Action<string> note)
    {
        int[] gaps = [.. Enumerable.Range(0, _steps).Where(row => double.IsNaN(column.Values[row]))];
        if (gaps.Length == 0)
            return;
        if (_file.MovesState(name) || gaps[^1] >= Rows)
        {
            throw new InputException(
                $"Line {table.LineOf(_file.MovesState(name) ? gaps[0] : gaps[^1])}, column {column.Number} " +
                $"({Text.Shorten(column.Name)}): the value is missing, and the model needs it.");
        }

        _observations = [.. _observations];
        foreach (int row in gaps)
            _observations.AsSpan(row * Outputs.Length, Outputs.Length).Fill(double.NaN);
        note($"{Text.Quote(column.Name)} is missing in {Text.Count(gaps.Length, "row")}. " +
            "The outputs count as missing there too.");
    }
}

/// <summary>The state that a filter expects at its next step, with its covariance.</summary>
internal sealed class Moments
{
    private readonly double[] _covariance;

    private Moments(int states) => (State, _covariance) = (new double[states], new double[states * states]);

    public double[] State { get; }

    public MatrixView Covariance => new(_covariance, State.Length, State.Length);

    public static Moments Of(KalmanFilter filter, int states)
    {
        var moments = new Moments(states);
        filter.GetState(moments.State);
        filter.GetCovariance(moments._covariance);
        return moments;
    }
}
