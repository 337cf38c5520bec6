namespace Riccati.Tests;

public enum StartKind { Known, Singular, Vague, Diffuse, PartlyDiffuse, Stationary, Mixed }

internal enum Term
{
    Transition,
    Observation,
    NoiseLoading,
    ProcessNoise,
    ObservationNoise,
    StateOffset,
    ObservationOffset,
    InitialState,
    InitialCovariance,
}

/// <summary>A seeded model with data. The seed also picks its sizes, its structure and the way it is given.</summary>
internal sealed class RandomProblem
{
    private readonly Random _random;
    private readonly Structure _structure;
    private readonly bool _varies, _isLoaded, _hasDiagonalQ, _hasDiagonalR;

    // A term has one matrix, one a season or one a row. A vector is a column.
    private readonly Dictionary<Term, double[][,]> _terms = [];

    /// <summary>Sizes that are left at zero are drawn. With a lag, most states copy the one that far before.</summary>
    public RandomProblem(
        int seed, StartKind start, int states = 0, int outputs = 0, int rows = 0, bool plain = false, int lag = 0,
        bool walks = false)
    {
        (Seed, Start, _random) = (seed, start, new(seed * 7919 + (int)start));
        bool isWide = outputs == 0 && states == 0 && OneIn(6);
        int n = States = states > 0 ? states : isWide ? Pick(1, 2, 3) : Pick(1, 2, 3, 3, 4, 5, 7, 9);
        int p = Outputs = outputs > 0 ? outputs : isWide ? Pick(9, 13) : Pick(1, 1, 2, 3);
        Rows = rows > 0 ? rows : isWide ? 6 : n / p + _random.Next(5, 10);
        _structure = Pick(Structure.Dense, Structure.Sparse, IsStationary ? Structure.Dense : Structure.Identity);
        _structure = lag != 0 ? Structure.Shift : walks ? Structure.Identity : _structure;
        (Period, _varies) = plain || OneIn(2) ? (1, false) : OneIn(2) ? (Pick(2, 3), false) : (1, true);
        _varies |= _structure == Structure.Identity && Period == 1 && !plain;
        (_isLoaded, _hasDiagonalQ, _hasDiagonalR) = (OneIn(2), OneIn(2), isWide ? !OneIn(4) : OneIn(2));
        _isLoaded |= lag != 0;
        int m = Inputs = lag != 0 ? Pick(2, 3) : _isLoaded ? _random.Next(1, n + 2) : n;
        Diffuse = start == StartKind.Diffuse ? [.. Enumerable.Range(0, n)]
            : start is StartKind.PartlyDiffuse or StartKind.Mixed ? [.. Enumerable.Range(0, n).Where(_ => OneIn(2))]
            : [];

        (bool singularQ, bool singularR) = (OneIn(3), !plain && OneIn(4));
        double sensor = !plain && !singularR && p < Math.Min(m, n) && OneIn(3) ? 1.0 / (1 << 30) : 1;
        Add(Term.Transition, Transition, changes: _structure != Structure.Identity && OneIn(2));
        Add(Term.Observation, () => Matrix(p, n), changes: _structure == Structure.Identity || OneIn(2));
        Add(Term.NoiseLoading, () => _isLoaded ? Matrix(n, m) : Identity(n, 1), changes: _isLoaded && OneIn(2));
        Add(Term.ProcessNoise, () => Covariance(m, _hasDiagonalQ, singularQ, 1), OneIn(2));
        Add(Term.ObservationNoise, () => Covariance(p, _hasDiagonalR, singularR, sensor), OneIn(2));
        Add(Term.StateOffset, () => Matrix(n, 1), OneIn(2));
        Add(Term.ObservationOffset, () => Matrix(p, 1), OneIn(2));
        bool isGiven = !IsStationary && start != StartKind.Diffuse;
        Add(Term.InitialState, () => isGiven ? Matrix(n, 1) : new double[n, 1], changes: false);
        _terms[Term.InitialCovariance] =
        [
            !isGiven ? new double[n, n]
            : start == StartKind.Vague ? Identity(n, Pick(1e4, 1e7, 1e10, 1e12))
            : Covariance(n, isDiagonal: false, start == StartKind.Singular, 1),
        ];
        if (lag != 0)
            MakeShift(lag);

        Data = Matrix(Rows, p);
        int gaps = plain ? int.MaxValue : Pick(4, 8, 1000);
        for (int t = 0; t < Rows; t++)
        {
            bool isBlank = OneIn(gaps);
            for (int i = 0; i < p; i++)
                Data[t, i] = isBlank || (p > 1 && OneIn(gaps)) ? double.NaN : 3 * Data[t, i];
        }
    }

    private enum Structure { Dense, Sparse, Identity, Shift }

    public int Seed { get; }

    public StartKind Start { get; }

    public int States { get; }

    public int Outputs { get; }

    public int Inputs { get; }

    public int Rows { get; }

    public int Period { get; }

    public int[] Diffuse { get; }

    public double[,] Data { get; }

    public bool IsStationary => Start is StartKind.Stationary or StartKind.Mixed;

    public StateSpaceModel Model => field ??= ModelOf(Rows);

    /// <summary>The methods that apply to the model.</summary>
    public IEnumerable<KalmanMethod> Methods => Enum.GetValues<KalmanMethod>().Where(method =>
        method != KalmanMethod.Hessenberg || !(Changes(Term.Transition) || Changes(Term.Observation)));

    public double[,] this[Term term, int row] => _terms[term][row % _terms[term].Length];

    public static double[] Flat(double[,] matrix) => [.. matrix.Cast<double>()];

    /// <summary>The model, which ends after some rows if its terms change at every row.</summary>
    public StateSpaceModel ModelOf(int rows) => _varies
        ? new(Terms(0, own: false), Timeline(0, rows), Initial())
        : new(Terms(0, own: false), Initial(), Period, season => Terms(season, own: true));

    /// <summary>Some rows of the terms that change at every row.</summary>
    public TimeVaryingTerms Timeline(int first, int rows)
    {
        MatrixView Table(Term term, Func<double[,], double[]> row, bool applies = true) =>
            _varies && Changes(term) && applies
                ? new(_terms[term].Skip(first).Take(rows).SelectMany(row).ToArray(), rows, row(this[term, 0]).Length)
                : default;

        return new()
        {
            Transition = Table(Term.Transition, Flat),
            Observation = Table(Term.Observation, Flat),
            NoiseLoading = Table(Term.NoiseLoading, Flat),
            ProcessNoise = Table(Term.ProcessNoise, Flat, !_hasDiagonalQ),
            ProcessVariances = Table(Term.ProcessNoise, Diagonal, _hasDiagonalQ),
            ObservationNoise = Table(Term.ObservationNoise, Flat, !_hasDiagonalR),
            ObservationVariances = Table(Term.ObservationNoise, Diagonal, _hasDiagonalR),
            StateOffset = Table(Term.StateOffset, Flat),
            ObservationOffset = Table(Term.ObservationOffset, Flat),
        };
    }

    public override string ToString() =>
        $"seed {Seed}, {Start}, {States}x{Inputs}x{Outputs}, {Rows} rows, {_structure}, period {Period}, changing "
        + $"[{string.Join(' ', _terms.Keys.Where(Changes))}]";

    private static double[,] Identity(int size, double entry)
    {
        var matrix = new double[size, size];
        for (int i = 0; i < size; i++)
            matrix[i, i] = entry;
        return matrix;
    }

    private static double[] Diagonal(double[,] matrix) =>
        [.. Enumerable.Range(0, matrix.GetLength(0)).Select(i => matrix[i, i])];

    private bool OneIn(int count) => _random.Next(count) == 0;

    private T Pick<T>(params T[] choices) => choices[_random.Next(choices.Length)];

    private bool Changes(Term term) => _terms[term].Length > 1;

    private void Add(Term term, Func<double[,]> make, bool changes) =>
        _terms[term] = [.. Enumerable.Range(0, !changes ? 1 : _varies ? Rows : Period).Select(_ => make())];

    // Entries have few bits, so that a singular product of them is exactly singular.
    private double[,] Matrix(int rows, int columns)
    {
        var matrix = new double[rows, columns];
        for (int i = 0; i < matrix.Length; i++)
            matrix[i / columns, i % columns] = Pick(-1, 1) * _random.Next(128, 1024) / 1024.0;
        return matrix;
    }

    private double[,] Covariance(int size, bool isDiagonal, bool isSingular, double scale)
    {
        int rank = isSingular ? size - 1 : size + 1, zero = isSingular ? _random.Next(size) : -1;
        double[,] factor = Matrix(size, isDiagonal ? size : rank), matrix = new double[size, size];
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                for (int k = 0; k < factor.GetLength(1) && (!isDiagonal || (i == j && i != zero)); k++)
                    matrix[i, j] += scale * factor[i, k] * factor[j, k];
            }
        }

        return matrix;
    }

    private double[,] Transition()
    {
        int n = States;
        if (_structure == Structure.Identity)
            return Identity(n, 1);
        double[,] matrix = Matrix(n, n);
        for (int i = 0; i < n; i++)
        {
            // A sparse one is a cycle with one full row. No diffuse state may move a stationary one.
            for (int j = 0; j < n; j++)
            {
                bool isBarred = IsStationary && Diffuse.Contains(j) && !Diffuse.Contains(i);
                if (isBarred || (_structure == Structure.Sparse && i > 0 && j != i - 1))
                    matrix[i, j] = 0;
            }

            // Rows of stationary states sum to below 1 in size. The others have about unit length.
            double[] row = Flat(matrix)[(i * n)..((i + 1) * n)];
            double size = IsStationary && !Diffuse.Contains(i) ? row.Sum(Math.Abs) : Math.Sqrt(row.Sum(x => x * x));
            for (int j = 0; j < n && size > 0; j++)
                matrix[i, j] *= 0.95 / size;
        }

        return matrix;
    }

    // A few rows at one end stay mixed, and perhaps one in the middle. Mostly they alone get noise and offsets.
    private void MakeShift(int lag)
    {
        int n = States, head = Math.Max(Math.Abs(lag), Pick(1, 2, 3, 3, 4)), stray = OneIn(5) ? n / 2 : -1;
        (int noisy, int moved) = (OneIn(5) ? n / 2 + 1 : -1, OneIn(5) ? n / 2 - 1 : -1);
        for (int i = 0; i < n; i++)
        {
            bool isCopy = (lag > 0 ? i >= head : i < n - head) && i != stray;
            int length = OneIn(2) ? 2 : n;
            foreach (double[,] matrix in _terms[Term.Transition])
            {
                for (int j = 0; j < n; j++)
                    matrix[i, j] = isCopy ? (j == i - lag ? 1 : 0) : Math.Abs(j - i) < length ? matrix[i, j] : 0;
            }

            foreach ((Term term, int kept) in new[] { (Term.NoiseLoading, noisy), (Term.StateOffset, moved) })
            {
                foreach (double[,] matrix in _terms[term].Where(_ => isCopy && i != kept))
                    Array.Clear(matrix, i * matrix.GetLength(1), matrix.GetLength(1));
            }
        }
    }

    private InitialState Initial() => Start switch
    {
        StartKind.Diffuse => InitialState.Diffuse,
        StartKind.Stationary => InitialState.Stationary,
        StartKind.Mixed => InitialState.StationaryExcept(Diffuse),
        _ => InitialState.PartlyDiffuse(Flat(this[Term.InitialState, 0]), this[Term.InitialCovariance, 0], Diffuse),
    };

    private StateSpaceTerms Terms(int season, bool own)
    {
        double[,]? Of(Term term) => Changes(term) == own ? this[term, season] : null;
        CovarianceView Noise(Term term, bool isDiagonal) =>
            Of(term) is { } matrix && isDiagonal ? CovarianceView.FromDiagonal(Diagonal(matrix)) : Of(term);

        return new()
        {
            Transition = Of(Term.Transition),
            Observation = Of(Term.Observation),
            NoiseLoading = _isLoaded ? Of(Term.NoiseLoading) : null,
            ProcessNoise = Noise(Term.ProcessNoise, _hasDiagonalQ),
            ObservationNoise = Noise(Term.ObservationNoise, _hasDiagonalR),
            StateOffset = Of(Term.StateOffset) is { } a ? Flat(a) : null,
            ObservationOffset = Of(Term.ObservationOffset) is { } b ? Flat(b) : null,
        };
    }
}
