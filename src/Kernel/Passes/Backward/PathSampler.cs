using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Draws of the states and the noises given the data, one in each lane; and without noise, the smoothed means.
/// </summary>
/// <remarks>
/// After Durbin and Koopman (2002), on the filter's errors ε, which stay small where simulated states would grow:
/// <code>
/// forwards    e* = C ε + v      ε+ = A ε + B w - K e*      with w and v drawn from the model
/// backwards   r, as for the innovations e - e*             x^ = x + H u + ε + P r at the rows that keep P
/// forwards    w^ = w + Q B' r      x^+ = A x^ + a + B w^
/// </code>
/// The last line magnifies rounding errors if A is explosive, so the path starts afresh at every row that keeps P, and
/// is declined if it has strayed by then. Each pass takes one product with A and a few with K and C.
/// </remarks>
internal unsafe struct PathSampler<TValue, TLanes>
    where TValue : unmanaged, ILanes<TValue>
    where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly Engine<TLanes> _engine;
    private readonly int _states, _recorded, _noises, _outputs, _stride;

    // For each row: its innovations, the normals of its noise, and the outputs' noise if that is wanted.
    private readonly TValue* _rows, _anchors, _normals, _unknowns, _seen, _spare, _noise, _largest, _values;
    private readonly Ziggurat* _sources;
    private readonly bool _keepsOutputNoise;
    private TValue* _path, _next;
    private TransposedTransition _transposed;

    private PathSampler(ref Arena arena, Engine<TLanes> engine, in Tape<TLanes> tape, bool keepsOutputNoise)
    {
        LinearSystem* system = engine.System;
        (_engine, _states, _recorded, _outputs) = (engine, tape.States, tape.Outputs, system->Outputs);
        int normals = 0, n = _states, most = Math.Max(Math.Max(n, _outputs), system->NoiseInputs);
        for (Change* change = engine.FirstChange; change is not null; change = change->Next)
            normals += change->Added.Columns;
        _noises = system->NoiseColumns;
        _keepsOutputNoise = keepsOutputNoise;
        _stride = _recorded + _noises + (keepsOutputNoise ? _outputs : 0);
        _rows = Paths<TValue, TLanes>.Take(ref arena, (long)tape.Length * _stride);
        _anchors = Paths<TValue, TLanes>.Take(ref arena, (tape.Length / tape.Spacing + 2L) * Simd.Pad(n));
        _normals = Paths<TValue, TLanes>.Take(ref arena, normals);
        _unknowns = Paths<TValue, TLanes>.Take(ref arena, engine.MostUnknowns);
        _seen = Paths<TValue, TLanes>.Take(ref arena, engine.MostUnknowns);
        _spare = Paths<TValue, TLanes>.Take(ref arena, most);
        _noise = Paths<TValue, TLanes>.Take(ref arena, most);
        _values = Paths<TValue, TLanes>.Take(ref arena, _outputs);
        _largest = Paths<TValue, TLanes>.Take(ref arena, n);
        _path = Paths<TValue, TLanes>.Take(ref arena, n);
        _next = Paths<TValue, TLanes>.Take(ref arena, n);
        _sources = arena.Take<Ziggurat>(2 * TValue.Count);
        _transposed = new(ref arena, n);
    }

    public static Outcome Smooth(
        Engine<TLanes> engine, in Series series, in Tape<TLanes> tape, in SmoothedTargets targets)
    {
        PathSampler<TValue, TLanes> sampler = Create(engine, tape, keepsOutputNoise: false);
        for (int t = 0; t < tape.Length; t++)
        {
            for (int i = 0; i < tape.Outputs; i++)
                sampler._rows[(long)t * sampler._stride + i] = TValue.Broadcast(tape.Rows[t].Errors[i]);
        }

        sampler.GoBack(tape);
        return sampler.TryWrite(series, tape, new() { States = targets.States }, targets.Signals, 0, 1, 1e-11)
            ? Outcome.Taken
            : Outcome.Declined;
    }

    public static Outcome Draw(Engine<TLanes> engine, in Series series, in Tape<TLanes> tape, in DrawTargets targets,
        CancellationToken cancellation)
    {
        PathSampler<TValue, TLanes> sampler =
            Create(engine, tape, targets.Observations is not null || targets.ObservationDisturbances is not null);
        Belief start = engine.NewBelief();
        engine.ReadStart(ref start);
        Block factor = start.Uncertainty.WithoutZeroColumns();
        for (int first = 0; first < targets.Count; first += TValue.Count)
        {
            // Each draw has its own streams, so that it depends on neither the number of draws nor the vector width.
            cancellation.ThrowIfCancellationRequested();
            for (int stream = 0; stream < 2 * TValue.Count; stream++)
                sampler._sources[stream] =
                    new(targets.Seed, 2L * (first + stream % TValue.Count) + stream / TValue.Count);
            sampler.Simulate(tape, factor);
            sampler.GoBack(tape);
            if (!sampler.TryWrite(series, tape, targets, null, first, Math.Min(TValue.Count, targets.Count - first),
                tape.Spacing > 1 ? 1e-10 : 1e-6))
                return Outcome.Declined;
        }

        return Outcome.Taken;
    }

    private static PathSampler<TValue, TLanes> Create(
        Engine<TLanes> engine, in Tape<TLanes> tape, bool keepsOutputNoise)
    {
        PathSampler<TValue, TLanes> sampler;
        Arena arena = default;
        do sampler = new(ref arena, engine, tape, keepsOutputNoise);
        while (engine.Work.Provide(ref arena));
        return sampler;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void DrawNormals(TValue* target, nint count, nint stream = 0)
    {
        double* entry = (double*)target;
        for (nint i = 0; i < count; i++)
        {
            for (nint lane = 0; lane < TValue.Count; lane++)
                *entry++ = _sources[stream * TValue.Count + lane].Next();
        }
    }

    // The rows of B Q½ after which all are zeros.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Block Reached(Terms* terms) =>
        terms->ProcessFactor.Window(0, 0, terms->NoiseRows, terms->ProcessFactor.Columns);

    // path += B Q½ normals. It returns w = Q½ normals if that is asked for, or had to be found.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly TValue* AddNoise(TValue* path, Terms* terms, TValue* normals, bool findsNoise)
    {
        if (!findsNoise && terms->ProcessFactor.Columns == terms->NoiseFactor.Columns)
        {
            Paths<TValue, TLanes>.Add(path, Reached(terms), normals);
            return null;
        }

        Paths<TValue, TLanes>.Clear(_noise, _engine.System->NoiseInputs);
        Paths<TValue, TLanes>.Add(_noise, terms->NoiseFactor, normals);
        if (terms->NoiseLoading.IsAbsent)
            Paths<TValue, TLanes>.Add(path, terms->NoiseFactor, normals);
        else
            Paths<TValue, TLanes>.Add(path, terms->NoiseLoading, _noise);
        return _noise;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Simulate(in Tape<TLanes> tape, in Block start)
    {
        nint n = _states, q = _recorded;
        TValue* normals = _normals, anchor = _anchors;
        DrawNormals(_spare, start.Columns);
        Paths<TValue, TLanes>.Clear(_path, n);
        Paths<TValue, TLanes>.Add(_path, start, _spare);

        // The simulated unknowns are zero, and these sums are what the simulated outputs say of them.
        Paths<TValue, TLanes>.Clear(_unknowns, _engine.MostUnknowns);
        DrawNormals(_unknowns, _engine.PriorUnknowns);
        Change* change = _engine.FirstChange;
        for (int t = 0; t <= tape.Length; t++)
        {
            for (; change is not null && change->Row == t; normals += change->Added.Columns, change = change->Next)
            {
                Block spread = change->Substitution.Spread;
                for (int k = 0; k < spread.Columns; k++)
                    normals[k] = -Paths<TValue, TLanes>.Dot(spread.Column(k), _unknowns, spread.Rows);
                if (change->IsLoan)
                    DrawNormals(normals, spread.Columns);
                Paths<TValue, TLanes>.Add(_path, change->Added, normals);
                Paths<TValue, TLanes>.Clear(_unknowns, _engine.MostUnknowns);
            }

            if (t == tape.Length)
                return;
            if (tape.Rows[t].State is not null)
            {
                Paths<TValue, TLanes>.Copy(_path, anchor, n);
                anchor += Simd.Pad(_states);
            }

            Terms* terms = _engine.Cursor.At(t);
            tape.Prefetch(t, 1);
            StepRecord record = tape.Record(t);
            TValue* row = _rows + (long)t * _stride, errors = _spare;
            DrawOutputNoise(terms, record, errors, row + q + _noises);
            for (nint i = 0; i < q; i++)
            {
                errors[i] = record.Precisions[i] == 0
                    ? TValue.Zero
                    : -errors[i] - Paths<TValue, TLanes>.Dot(record.Loadings.Column(i), _path, n);
                row[i] = TValue.Broadcast(record.Errors[i]) + errors[i];
            }

            // What does not wait for the path goes first.
            DrawNormals(row + q, terms->NoiseFactor.Columns);
            Paths<TValue, TLanes>.Clear(_next, n);
            AddNoise(_next, terms, row + q, findsNoise: false);
            Paths<TValue, TLanes>.Move(_next, terms->Transition, _path, _noise);
            Paths<TValue, TLanes>.Add(_next, record.Gain, errors);
            if (tape.Rows[t].Unknowns > 0)
            {
                for (nint i = 0; i < q; i++)
                    errors[i] *= TValue.Broadcast(-record.Precisions[i]);
                Paths<TValue, TLanes>.Add(_unknowns, tape.Weights(t), errors);
            }

            Swap();
        }
    }

    // Draws v, keeps it if it is wanted, and gives L⁻¹ v. A collapsed row's noise is that of its own outputs.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void DrawOutputNoise(Terms* terms, in StepRecord record, TValue* errors, TValue* kept)
    {
        DrawNormals(errors, _recorded);
        for (nint i = _recorded - 1; i >= 0 && _recorded == _outputs; i--)
        {
            TValue sum = errors[i] * TValue.Broadcast(terms->HasDiagonalNoise
                ? Math.Sqrt(terms->ObservationVariances[i, 0])
                : terms->ObservationFactor[i, i]);
            for (nint k = 0; k < i && !terms->HasDiagonalNoise; k++)
                sum = TValue.MultiplyAdd(errors[k], TValue.Broadcast(terms->ObservationFactor[i, k]), sum);
            errors[i] = sum;
            if (_keepsOutputNoise)
                kept[i] = sum;
        }

        for (nint i = 1; i < _recorded; i++)
        {
            for (nint k = 0; k < i; k++)
                errors[i] = TValue.NegatedMultiplyAdd(errors[k], TValue.Broadcast(record.Multipliers[i, k]), errors[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void GoBack(in Tape<TLanes> tape)
    {
        nint n = _states, q = _recorded;
        TValue* anchor = _anchors, drawn = _normals;
        for (int t = 0; t < tape.Length; t++)
            anchor += tape.Rows[t].State is null ? 0 : Simd.Pad(_states);
        for (Change* each = _engine.FirstChange; each is not null; each = each->Next)
            drawn += each->Added.Columns;
        Paths<TValue, TLanes>.Clear(_path, n);
        Paths<TValue, TLanes>.Clear(_unknowns, _engine.MostUnknowns);
        Change* change = _engine.LastChange;
        for (int t = tape.Length - 1; t >= 0; t--)
        {
            for (; change is not null && change->Row > t; change = change->Previous)
                Undo(*change, drawn -= change->Added.Columns);

            Terms* terms = _engine.Cursor.At(t);
            tape.Prefetch(t, -1);
            StepRecord record = tape.Record(t);
            TValue* row = _rows + (long)t * _stride, residuals = _spare;
            ReviseNoise(terms, row + q);
            for (nint i = 0; i < q; i++)
            {
                TValue error = row[i];
                if (tape.Rows[t].Unknowns > 0)
                    error -= Paths<TValue, TLanes>.Dot(tape.Weights(t).Column(i), _seen, tape.Rows[t].Unknowns);
                residuals[i] = error * TValue.Broadcast(
                    record.Precisions[i]) - Paths<TValue, TLanes>.Dot(record.Gain.Column(i), _path, n);
            }

            _transposed.Follow(terms);
            Paths<TValue, TLanes>.MoveBack(_next, _transposed, _path, record.Loadings, residuals);
            Swap();
            if (_keepsOutputNoise && !terms->HasDiagonalNoise)
                ReviseOutputNoise(terms, record, residuals, row + q + _noises);
            if (tape.Rows[t].State is null)
                continue;
            anchor -= Simd.Pad(_states);
            Paths<TValue, TLanes>.Add(anchor, tape.Rows[t].State, n);
            Paths<TValue, TLanes>.Add(anchor, tape.Covariance(t), _path);
            Paths<TValue, TLanes>.Add(anchor, tape.Columns(t), _unknowns);
        }
    }

    // u = Shift + Spread (normals + Added' r) + Rest u+, of which the rows before it do not see the last term.
    private readonly void Undo(in Change change, TValue* normals)
    {
        Substitution substitution = change.Substitution;
        for (int k = 0; k < change.Added.Columns; k++)
            normals[k] += Paths<TValue, TLanes>.Dot(change.Added.Column(k), _path, _states);
        Paths<TValue, TLanes>.Clear(_noise, substitution.Shift.Rows);
        Paths<TValue, TLanes>.Add(_noise, substitution.Shift.Data, substitution.Shift.Rows);
        Paths<TValue, TLanes>.Add(_noise, substitution.Spread, normals);
        Paths<TValue, TLanes>.Copy(_noise, _seen, substitution.Shift.Rows);
        Paths<TValue, TLanes>.Add(_noise, substitution.Rest, _unknowns);
        Paths<TValue, TLanes>.Copy(_noise, _unknowns, substitution.Shift.Rows);
    }

    // normals += (B Q½)' r.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void ReviseNoise(Terms* terms, TValue* normals)
    {
        Block factor = Reached(terms);
        TValue* score = _path;
        if (factor.Columns != terms->NoiseFactor.Columns)
        {
            Paths<TValue, TLanes>.Clear(score = _noise, _engine.System->NoiseInputs);
            for (nint k = 0; k < terms->NoiseFactor.Rows; k++)
                score[k] = terms->NoiseLoading.IsAbsent ? _path[k]
                    : Paths<TValue, TLanes>.Dot(terms->NoiseLoading.Column(k), _path, _states);
            factor = terms->NoiseFactor;
        }

        for (nint k = 0; k < factor.Columns; k++)
            normals[k] += Paths<TValue, TLanes>.Dot(factor.Column(k), score, factor.Rows);
    }

    // v += R L⁻ᵀ u, which only an output that is missing and correlated with others needs.
    private readonly void ReviseOutputNoise(Terms* terms, in StepRecord record, TValue* residuals, TValue* noise)
    {
        for (int k = _outputs - 1; k >= 0; k--)
        {
            for (int i = k + 1; i < _outputs; i++)
                residuals[k] =
                    TValue.NegatedMultiplyAdd(residuals[i], TValue.Broadcast(record.Multipliers[i, k]), residuals[k]);
            for (int i = 0; i < _outputs; i++)
                noise[i] =
                    TValue.MultiplyAdd(residuals[k], TValue.Broadcast(terms->ObservationCovariance[i, k]), noise[i]);
        }
    }

    /// <summary>Goes forwards and writes the paths; false if one strays by more than a share of its size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private bool TryWrite(in Series series, in Tape<TLanes> tape, in DrawTargets targets, double* signals, long first,
        int count, double share)
    {
        nint n = _states, m = _engine.System->NoiseInputs;
        long rows = tape.Length;
        TValue* anchor = _anchors;
        for (int t = 0; t < tape.Length; t++)
        {
            if (tape.Rows[t].State is not null)
            {
                if (t > 0 && !IsNear(anchor, tape, t, share))
                    return false;
                Paths<TValue, TLanes>.Copy(anchor, _path, n);
                Paths<TValue, TLanes>.Clear(_largest, n);
                anchor += Simd.Pad(_states);
            }

            Terms* terms = _engine.Cursor.At(t);
            TValue* row = _rows + (long)t * _stride;
            Write(_path, n, targets.States, first * rows + t, rows, count);
            if (signals is not null || _keepsOutputNoise)
                WriteOutputs(
                    terms, series.Row(t), row + _recorded + _noises, targets, signals, first * rows + t, rows, count);
            for (nint i = 0; i < n * TValue.Count; i += TLanes.Count)
                TLanes.Store(
                    TLanes.Max(TLanes.Load((double*)_largest + i), TLanes.Abs(TLanes.Load((double*)_path + i))),
                    (double*)_largest + i);

            Paths<TValue, TLanes>.Clear(_next, n);
            Paths<TValue, TLanes>.Add(_next, terms->StateOffset.Data, n);
            TValue* noise = AddNoise(_next, terms, row + _recorded, targets.StateDisturbances is not null);
            Write(noise, m, targets.StateDisturbances, first * rows + t, rows, count);
            Paths<TValue, TLanes>.Move(_next, terms->Transition, _path, _noise);
            Swap();
        }

        return true;
    }

    private readonly bool IsNear(TValue* anchor, in Tape<TLanes> tape, int row, double share)
    {
        for (int i = 0; i < _states; i++)
        {
            TValue size = TValue.Abs(anchor[i]) + _largest[i]
                + TValue.Broadcast(
                    Math.Abs(tape.Rows[row].State[i]) + 1e-4 * Math.Sqrt(tape.Covariance(row)[i, i]) + Rounding.Tiny);
            if (!Vectors<TValue>.All(TValue.LessThan(TValue.Abs(anchor[i] - _path[i]), size * TValue.Broadcast(share))))
                return false;
        }

        return true;
    }

    private readonly void WriteOutputs(
        Terms* terms, ReadOnlySpan<double> values, TValue* noise, in DrawTargets targets, double* signals, long at,
        long rows, int count)
    {
        Paths<TValue, TLanes>.Clear(_values, _outputs);
        Paths<TValue, TLanes>.Add(_values, terms->ObservationOffset.Data, _outputs);
        Paths<TValue, TLanes>.Add(_values, terms->Observation, _path);
        Write(_values, _outputs, signals, at, rows, count);
        for (int i = 0; i < _outputs && _keepsOutputNoise; i++)
        {
            if (double.IsNaN(values[i]) && _recorded < _outputs)
            {
                DrawNormals(noise + i, 1, stream: 1);
                noise[i] *= TValue.Broadcast(Math.Sqrt(terms->ObservationVariances[i, 0]));
            }

            noise[i] = double.IsNaN(values[i]) ? noise[i] : TValue.Broadcast(values[i]) - _values[i];
            _values[i] = double.IsNaN(values[i]) ? _values[i] + noise[i] : TValue.Broadcast(values[i]);
        }

        Write(_values, _outputs, targets.Observations, at, rows, count);
        Write(noise, _outputs, targets.ObservationDisturbances, at, rows, count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Write(TValue* source, nint length, double* table, long row, long rows, int count)
    {
        for (nint lane = 0; lane < count && table is not null; lane++)
        {
            double* target = table + (row + lane * rows) * length, entry = (double*)source + lane;
            if (TValue.Count == 1)
                Vectors<TLanes>.CopyExactly(entry, target, length);
            for (nint i = 0; i < length && TValue.Count > 1; i++)
                target[i] = entry[i * TValue.Count];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Swap()
    {
        TValue* path = _path;
        _path = _next;
        _next = path;
    }
}
