namespace Riccati.Kernel;

/// <summary>A track's steps, kept as the rows of a model whose terms all change with time.</summary>
/// <remarks>
/// <code>
/// y | C | R½ | A | a | Q½ | the belief before the row, and whether a time starts there
/// </code>
/// A row is a reading and then a move, each by rows and padded to the largest sensor. The last row is open: its move is
/// the identity until a prediction fills it. A second reading at one time closes the row as it is. The memory starts
/// with the track's latest x, about which an extended step is linearized.
/// </remarks>
internal unsafe struct TrackHistory(int states, int outputs, int lag)
{
    private double* _latest;
    private int _first, _end;
    private bool _hasReading;

    public int Capacity { readonly get; private set; }

    public int Times { readonly get; private set; }

    public readonly long RowLength => StartsTime + 1;

    public readonly Series Readings => new(Row(_first), Rows, outputs, (int)RowLength);

    private readonly int Rows => _end - _first;

    private readonly long Observation => outputs;

    private readonly long ObservationRoot => Observation + (long)outputs * states;

    private readonly long Transition => ObservationRoot + (long)outputs * outputs;

    private readonly long Offset => Transition + (long)states * states;

    private readonly long ProcessRoot => Offset + states;

    private readonly long Prior => ProcessRoot + (long)states * states;

    private readonly long IsFactor => Prior + TrackBelief.LengthOf(states);

    private readonly long StartsTime => IsFactor + 1;

    public readonly long LengthOf(long rows) => states + rows * RowLength;

    /// <summary>Moves what is kept to the start of some memory, which may be the same.</summary>
    public void MoveTo(double* memory, int capacity)
    {
        if (_latest is not null)
        {
            new Span<double>(_latest, states).CopyTo(new(memory, states));
            int length = (int)(Rows * RowLength);
            new Span<double>(Row(_first), length).CopyTo(new(memory + states, length));
        }

        _latest = memory;
        (_first, _end, Capacity) = (0, Rows, capacity);
    }

    /// <summary>Makes sure of room for one more row, unless that takes more memory.</summary>
    public bool TryMakeRoom()
    {
        if (_end == Capacity && 2 * Rows <= Capacity)
            MoveTo(_latest, Capacity);
        return _end < Capacity;
    }

    public void Restart(in TrackBelief belief)
    {
        (_first, _end, Times) = (0, 0, 0);
        Open(belief, startsTime: true);
    }

    /// <summary>Keeps a prediction, given the belief that it led to.</summary>
    public void AddMove(in TrackMove move, in Block root, in TrackBelief belief)
    {
        double* row = Row(_end - 1);
        new Block(move.Transition, states, states, (int)move.Stride).CopyTo(Square(row + Transition, states));
        root.TransposeTo(Square(row + ProcessRoot, states));
        var rows = new TrackReading { Observation = move.Transition, Stride = move.Stride };
        for (int i = 0; i < states; i++)
        {
            row[Offset + i] = move.Prediction is not null ? move.Prediction[i] - rows.Predict(i, _latest, states)
                : move.Offset is not null ? move.Offset[i] : 0;
        }

        Open(belief, startsTime: true);
        if (Times - 1 <= lag)
            return;
        do _first++;
        while (Row(_first)[StartsTime] == 0);
        Times--;
    }

    /// <summary>Keeps a change of x alone, as a move in which no time passes.</summary>
    public void AddShift(in TrackBelief belief)
    {
        for (int i = 0; i < states; i++)
            Row(_end - 1)[Offset + i] = belief.State[i] - _latest[i];
        Open(belief, startsTime: false);
    }

    /// <summary>Keeps an update, given the belief that it led to.</summary>
    public void AddReading(in TrackReading reading, in Block root, in TrackBelief belief)
    {
        if (_hasReading)
            Open(default, startsTime: false);
        double* row = Row(_end - 1);
        for (int i = 0; i < reading.Outputs; i++)
            row[i] = reading.Values[i] + (reading.AreErrors ? reading.Predict(i, _latest, states) : 0);
        new Block(reading.Observation, states, reading.Outputs, (int)reading.Stride)
            .CopyTo(new(row + Observation, states, outputs, states));
        root.TransposeTo(Square(row + ObservationRoot, outputs));
        belief.Mean.Span().CopyTo(new(_latest, states));
        _hasReading = true;
    }

    /// <summary>The model of the rows that are kept, starting from the belief before the first.</summary>
    public readonly Outcome Describe(Store memory, Store work, out LinearSystem* system)
    {
        Terms* shared;
        Start start = default;
        Arena arena = default;
        do
        {
            system = arena.Take<LinearSystem>(1);
            shared = arena.Place(new Terms
            {
                StateOffset = Block.Take(ref arena, states),
                ObservationOffset = Block.Take(ref arena, outputs),
                ObservationVariances = Block.Take(ref arena, outputs),
            });
            (start.Mean, start.Covariance) = (Block.Take(ref arena, states), Block.Take(ref arena, states, states));
            start.Factor = Block.Take(ref arena, states, states);
        }
        while (memory.Provide(ref arena));

        double* row = Row(_first);
        var prior = new TrackBelief(row + Prior, states) { IsFactor = row[IsFactor] != 0 };
        prior.Mean.CopyTo(start.Mean);
        prior.WriteCovariance(start.Covariance);
        prior.WriteFactor(start.Factor);
        Householder.Triangularize(start.Factor);
        *system = new()
        {
            States = states,
            Outputs = outputs,
            Period = 1,
            Seasons = shared,
            Length = Rows,
            Start = start,
            Timeline = new()
            {
                Observation = Term(Observation, outputs, states),
                ObservationNoise = Term(ObservationRoot, outputs, outputs, CovarianceForm.Factor),
                Transition = Term(Transition, states, states),
                StateOffset = Term(Offset, states, 1),
                ProcessNoise = Term(ProcessRoot, states, states, CovarianceForm.Factor),
            },
        };
        return system->Complete(memory, work, out _, out _);
    }

    /// <summary>Takes room for the results of every row.</summary>
    public readonly Request Ask(Store memory, bool hasCovariances) => new()
    {
        Smoothed = new()
        {
            States = memory.Take((long)Rows * states),
            StateCovariances = hasCovariances ? memory.Take((long)Rows * states * states) : null,
        },
    };

    /// <summary>Writes the results of each time's last row, which follows any change of x at that time.</summary>
    public readonly void Collect(in Request request, Span<double> means, Span<double> covariances)
    {
        int n = states;
        for (int row = 0, time = 0; time * n < means.Length; row++)
        {
            if (row + 1 < Rows && Row(_first + row + 1)[StartsTime] == 0)
                continue;
            new Span<double>(request.Smoothed.States + (long)row * n, n).CopyTo(means[(time * n)..]);
            if (!covariances.IsEmpty)
            {
                new Span<double>(request.Smoothed.StateCovariances + (long)row * n * n, n * n)
                    .CopyTo(covariances[(time * n * n)..]);
            }

            time++;
        }
    }

    private static Block Square(double* entries, int size) => new(entries, size, size, size);

    private readonly double* Row(int index) => _latest + states + index * RowLength;

    private readonly TermSource Term(long place, int rows, int columns, CovarianceForm form = default) =>
        new(Row(_first) + place, rows, columns, columns, form, (nint)RowLength);

    /// <summary>
    /// Adds a row with no reading and no move. The belief is absent if the row already has its reading.
    /// </summary>
    private void Open(in TrackBelief belief, bool startsTime)
    {
        double* row = Row(_end++);
        new Span<double>(row, (int)RowLength).Clear();
        for (int i = 0; i < outputs; i++)
            (row[i], row[ObservationRoot + i * (outputs + 1L)]) = (double.NaN, 1);
        for (int i = 0; i < states; i++)
            row[Transition + i * (states + 1L)] = 1;
        (_hasReading, row[StartsTime], Times) = (false, startsTime ? 1 : 0, Times + (startsTime ? 1 : 0));
        if (belief.State is null)
            return;
        belief.Mean.Span().CopyTo(new(_latest, states));
        new TrackBelief(row + Prior, states).CopyFrom(belief);
        row[IsFactor] = belief.IsFactor ? 1 : 0;
    }
}
