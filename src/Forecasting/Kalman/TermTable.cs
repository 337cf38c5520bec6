namespace Riccati.Forecasting;

/// <summary>One term of the models that a builder makes: its values, and room for the gradient in them.</summary>
/// <remarks>Both have the matrix of each step by rows. An index counts through all of them.</remarks>
internal sealed class TermTable
{
    private double[]? _diagonal;

    /// <param name="term">The term.</param>
    /// <param name="model">The model whose shape and values it takes.</param>
    /// <param name="rows">The rows of the data, beyond which a term that changes at every row has no effect.</param>
    public TermTable(StateSpaceTerm term, StateSpaceModel model, int rows)
    {
        (int n, int p, int m) = (model.States, model.Outputs, model.NoiseInputs);
        (Rows, Columns) = term switch
        {
            StateSpaceTerm.Observation => (p, n),
            StateSpaceTerm.NoiseLoading => (n, m),
            StateSpaceTerm.ProcessNoise => (m, m),
            StateSpaceTerm.ObservationNoise => (p, p),
            StateSpaceTerm.StateOffset or StateSpaceTerm.InitialState => (n, 1),
            StateSpaceTerm.ObservationOffset => (p, 1),
            _ => (n, n),
        };
        (Term, Count) = (term, model.CountOf(term));
        Steps = model.Rows is null ? Count : Math.Min(Count, rows);
        Values = Buffers.Allocate<double>((long)Steps * Size, "The model's terms");
        Read(model, Values);
    }

    public StateSpaceTerm Term { get; }

    public int Rows { get; }

    public int Columns { get; }

    public int Size => Rows * Columns;

    /// <summary>The matrices that the model holds.</summary>
    public int Count { get; }

    /// <summary>Those of them that bear on the data.</summary>
    public int Steps { get; }

    public double[] Values { get; }

    /// <summary>Empty until it is wanted. For a covariance it may have only the diagonal.</summary>
    public double[] Gradient { get; private set; } = [];

    public bool HasOnlyVariances { get; private set; }

    public bool IsCovariance =>
        Term is StateSpaceTerm.ProcessNoise or StateSpaceTerm.ObservationNoise or StateSpaceTerm.InitialCovariance;

    public int Index(int step, int row, int column) => step * Size + row * Columns + column;

    public (int Step, int Row, int Column) Place(int index) => (index / Size, index % Size / Columns, index % Columns);

    public bool IsVariance(int index) => Term is StateSpaceTerm.ProcessNoise or StateSpaceTerm.ObservationNoise
        && Place(index) is var (_, row, column) && row == column;

    public void Read(StateSpaceModel model, double[] values)
    {
        for (int step = 0; step < Steps; step++)
            model.GetTerm(Term, step, values.AsSpan(step * Size, Size));
    }

    /// <summary>Whether an entry has a value. A model keeps Q as a factor, and returns it only to rounding.</summary>
    public bool Holds(double[] values, int index, double value, double tolerance = 1e-13)
    {
        if (values[index] == value || Term != StateSpaceTerm.ProcessNoise)
            return values[index] == value;
        (int step, int row, int column) = Place(index);
        double size = Math.Sqrt(values[Index(step, row, row)]) * Math.Sqrt(values[Index(step, column, column)]);
        return Math.Abs(values[index] - value) <= tolerance * size;
    }

    /// <summary>Makes room for the gradient in an entry, and returns whether there was room already.</summary>
    public bool Want(int index)
    {
        if (Gradient.Length > 0 && !HasOnlyVariances)
            return true;
        bool variance = IsVariance(index);
        if (variance && HasOnlyVariances)
            return true;
        (HasOnlyVariances, Gradient) = (variance, new double[Steps * (variance ? Rows : Size)]);
        return false;
    }

    /// <summary>The variances of a diagonal covariance, which needs no factoring; otherwise null.</summary>
    public double[]? Diagonal()
    {
        if (!HasOnlyVariances)
            return null;
        _diagonal ??= new double[Rows];
        for (int i = 0; i < Rows; i++)
        {
            if (Values.AsSpan(i * Rows, i).ContainsAnyExcept(0))
                return null;
            _diagonal[i] = Values[i * Rows + i];
        }

        return _diagonal;
    }

    public double GradientAt(int index) => Gradient[HasOnlyVariances ? index / Columns : index];
}

/// <summary>All the terms of a builder's models, which must have the shapes of the first.</summary>
internal sealed class TermTables
{
    private readonly StateSpaceModel _first;

    public TermTables(StateSpaceModel model, int rows) =>
        (_first, All) = (model, [.. Enum.GetValues<StateSpaceTerm>().Select(term => new TermTable(term, model, rows))]);

    public TermTable[] All { get; }

    public TermTable this[StateSpaceTerm term] => All[(int)term];

    /// <summary>The room for the gradient that is wanted.</summary>
    public StateSpaceGradient Gradient => new()
    {
        Transition = this[StateSpaceTerm.Transition].Gradient,
        Observation = this[StateSpaceTerm.Observation].Gradient,
        NoiseLoading = this[StateSpaceTerm.NoiseLoading].Gradient,
        ProcessNoise = GradientOf(StateSpaceTerm.ProcessNoise, variances: false),
        ProcessVariances = GradientOf(StateSpaceTerm.ProcessNoise, variances: true),
        ObservationNoise = GradientOf(StateSpaceTerm.ObservationNoise, variances: false),
        ObservationVariances = GradientOf(StateSpaceTerm.ObservationNoise, variances: true),
        StateOffset = this[StateSpaceTerm.StateOffset].Gradient,
        ObservationOffset = this[StateSpaceTerm.ObservationOffset].Gradient,
        InitialState = this[StateSpaceTerm.InitialState].Gradient,
        InitialCovariance = this[StateSpaceTerm.InitialCovariance].Gradient,
    };

    /// <summary>Whether <see cref="Replacements"/> can stand for every term whose gradient is wanted.</summary>
    public bool CanReplace =>
        All.All(table => table.Gradient.Length == 0 || (table.Count == 1 && table.Term < StateSpaceTerm.InitialState));

    /// <summary>The values of the terms whose gradient is wanted.</summary>
    public StateSpaceTerms Replacements => new()
    {
        Transition = View(StateSpaceTerm.Transition),
        Observation = View(StateSpaceTerm.Observation),
        NoiseLoading = View(StateSpaceTerm.NoiseLoading),
        ProcessNoise = CovarianceOf(StateSpaceTerm.ProcessNoise),
        ObservationNoise = CovarianceOf(StateSpaceTerm.ObservationNoise),
        StateOffset = ValuesOf(StateSpaceTerm.StateOffset),
        ObservationOffset = ValuesOf(StateSpaceTerm.ObservationOffset),
    };

    public bool Fits(StateSpaceModel model)
    {
        bool fits = (model.States, model.NoiseInputs, model.Period, model.Rows)
            == (_first.States, _first.NoiseInputs, _first.Period, _first.Rows) && model.Outputs == _first.Outputs;
        foreach (TermTable table in All)
            fits = fits && model.CountOf(table.Term) == table.Count;
        return fits;
    }

    /// <summary>A copy of every term's values.</summary>
    public double[][] Copy() => [.. All.Select(table => table.Values.ToArray())];

    /// <summary>Reads a model into such a copy; false if there is no model, or it has another shape.</summary>
    public bool TryRead(StateSpaceModel? model, double[][] values)
    {
        if (model is null || !Fits(model))
            return false;
        foreach (TermTable table in All)
            table.Read(model, values[(int)table.Term]);
        return true;
    }

    private double[] GradientOf(StateSpaceTerm term, bool variances) =>
        this[term].HasOnlyVariances == variances ? this[term].Gradient : [];

    private double[] ValuesOf(StateSpaceTerm term) => this[term].Gradient.Length == 0 ? [] : this[term].Values;

    private CovarianceView CovarianceOf(StateSpaceTerm term) => this[term].Diagonal() is { } variances
        ? CovarianceView.FromDiagonal(variances)
        : CovarianceView.FromMatrix(View(term));

    private MatrixView View(StateSpaceTerm term) =>
        this[term].Gradient.Length == 0 ? default : new(this[term].Values, this[term].Rows, this[term].Columns);
}
