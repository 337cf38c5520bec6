using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Adds up the gradient of log L in the terms of a model, from the scores of each row.</summary>
/// <remarks>
/// <code>
/// dA = r x^' + Γ                          dW = (r r' - N) / 2      da = r
/// dC = u x^' - Ψ ((D C - G' A) P + V B')  dR = (u u' - D) / 2      db = u
/// </code>
/// r and N are those after the row, and Γ and B are <see cref="SmoothedStates{TLanes}"/>'s. Then dQ = B' dW B and
/// dB = 2 dW B Q. At the start dx = r and dP = (r r' - N) / 2, which a stationary start passes on to the terms that
/// made it. A covariance's gradient is symmetric, and counts each of two mirrored entries by itself.
/// </remarks>
internal unsafe struct Gradient<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    // Twice dW, since it was last passed on to Q and B.
    private readonly Block _noise, _loaded, _covariance, _term, _outputTerm, _coupling, _spread, _outputNoise;
    private readonly int _noiseRows;
    private readonly bool _passesEachRow, _isDiagonal;

    public Gradient(ref Arena arena, LinearSystem* system, int recorded, in GradientTargets targets)
    {
        (int n, int p, int m) = (system->States, system->Outputs, system->NoiseInputs);
        (_noise, _term) = (Block.Take(ref arena, n, n), Block.Take(ref arena, n, Math.Max(n, m)));
        (_loaded, _covariance) = (Block.Take(ref arena, n, m), Block.Take(ref arena, m, m));
        if (targets.Observation.IsWanted)
            (_outputTerm, _coupling, _spread) =
                (Block.Take(ref arena, p, n), Block.Take(ref arena, n, recorded), Block.Take(ref arena, n, recorded));
        if (targets.ObservationNoise.IsWanted)
            _outputNoise = Block.Take(ref arena, p, p);
        _passesEachRow = system->Period > 1 || (system->Varying & TermSet.ProcessNoise) != 0
            || !(targets.ProcessNoise.IsOneSum && targets.ProcessVariances.IsOneSum && targets.NoiseLoading.IsOneSum);
        _isDiagonal = !targets.ProcessNoise.IsWanted && !targets.NoiseLoading.IsWanted;

        // Q sees only the rows of dW that a constant B has entries in.
        Block loading = system->Seasons->NoiseLoading;
        _noiseRows = n;
        while (!_passesEachRow && !targets.NoiseLoading.IsWanted && !loading.IsAbsent && _noiseRows > 0
            && !loading.HasEntryInRow(_noiseRows - 1))
        {
            _noiseRows--;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Add(
        Terms* terms, int row, in StepRecord record, in Scores<TLanes> scores, in OutputScores<TLanes> outputs,
        ref SmoothedStates<TLanes> states, in GradientTargets targets)
    {
        double* later = scores.LaterScore.Data, residuals = outputs.Residuals.Data;
        nint n = _noise.Rows, p = outputs.Residuals.Rows;
        if (targets.WantsProcessNoise)
            AddNoise(terms, row, later, scores.LaterInformation, targets);
        if (targets.ObservationVariances.IsWanted)
        {
            double* sums = targets.ObservationVariances.At(row);
            for (nint i = 0; i < p; i++)
                sums[i] += 0.5 * (residuals[i] * residuals[i] - outputs.Precisions.Data[i]);
        }

        if (targets.StateOffset.IsWanted)
            Block.AddScaled(targets.StateOffset.At(row), later, 1, n);
        if (targets.ObservationOffset.IsWanted)
            Block.AddScaled(targets.ObservationOffset.At(row), residuals, 1, p);
        if (targets.Transition.IsWanted)
            AddRows(targets.Transition.At(row), states.Coupling(terms, record, scores), 1, later, states.Mean.Data);
        if (targets.Observation.IsWanted)
            AddObservation(targets.Observation.At(row), record, scores, outputs, states);
        if (targets.ObservationNoise.IsWanted)
            AddObservationNoise(targets.ObservationNoise.At(row), outputs);
    }

    /// <summary>
    /// Adds what is still held back, and the start's part. The scores are those before the first row.
    /// </summary>
    public readonly void Finish(Engine<TLanes> engine, in Scores<TLanes> scores, in GradientTargets targets)
    {
        LinearSystem* system = engine.System;
        if (targets.WantsProcessNoise)
            PassOn(engine.Cursor.At(0), 0, targets);
        int n = system->States;
        Block mean = Block.Take(engine.Work, n), covariance = Block.Take(engine.Work, n, n);
        scores.Score.CopyTo(mean);
        for (int j = 0; j < n && targets.WantsSpread; j++)
        {
            for (int i = 0; i < n; i++)
                covariance[i, j] = 0.5 * (mean[i, 0] * mean[j, 0] - scores.Information[i, j]);
        }

        StationaryStart.ClearDiffuse(mean, system->Start);
        StationaryStart.ClearDiffuse(covariance, system->Start);
        if (targets.InitialState.IsWanted)
            mean.WriteRows(new(targets.InitialState.At(0), n));
        if (targets.InitialCovariance.IsWanted)
            covariance.WriteRows(new(targets.InitialCovariance.At(0), n * n));
        if (system->Start.IsStationary
            && (targets.WantsProcessNoise || targets.Transition.IsWanted || targets.StateOffset.IsWanted))
            AddStationaryStart(engine, mean, covariance, targets);
    }

    // sums += weight matrix + left right', where the sums lie by rows.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddRows(double* sums, in Block matrix, double weight, double* left, double* right)
    {
        for (nint i = 0; i < matrix.Rows; i++)
        {
            double* entry = matrix.Data + i;
            double share = left is null ? 0 : left[i];
            for (nint j = 0; j < matrix.Columns; j++, entry += matrix.Stride)
                *sums++ += weight * *entry + (left is null ? 0 : share * right[j]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void AddNoise(
        Terms* terms, int row, double* score, in Block information, in GradientTargets targets)
    {
        nint n = _noiseRows;
        if (_isDiagonal && terms->NoiseLoading.IsAbsent)
        {
            double* sums = targets.ProcessVariances.At(row);
            for (nint i = 0; i < n; i++)
                sums[i] += 0.5 * (score[i] * score[i] - information[i, i]);
            return;
        }

        for (nint j = 0; j < n; j++)
        {
            TLanes entry = TLanes.Broadcast(score[j]);
            double* sums = _noise.Column(j), column = information.Column(j);
            for (nint i = 0; i < n; i += TLanes.Count)
                TLanes.Store(TLanes.MultiplyAdd(
                    TLanes.Load(score + i), entry, TLanes.Load(sums + i) - TLanes.Load(column + i)), sums + i);
        }

        if (_passesEachRow)
            PassOn(terms, row, targets);
    }

    private readonly void PassOn(Terms* terms, int row, in GradientTargets targets)
    {
        int n = _noise.Rows, m = terms->NoiseFactor.Rows, most = _loaded.Columns;
        Block loading = terms->NoiseLoading, loaded = loading.IsAbsent ? _noise : _loaded.Slice(0, m);
        if (!loading.IsAbsent)
            Dense.Multiply<TLanes>(loaded, _noise, loading);
        for (int i = 0; i < m; i++)
        {
            for (int j = targets.ProcessNoise.IsWanted ? 0 : i; j < (targets.ProcessNoise.IsWanted ? m : i + 1); j++)
            {
                double entry = 0.5
                    * (loading.IsAbsent ? _noise[i, j] : Vectors<TLanes>.Dot(loading.Column(i), loaded.Column(j), n));
                if (targets.ProcessNoise.IsWanted)
                    targets.ProcessNoise.At(row)[i * most + j] += entry;
                if (targets.ProcessVariances.IsWanted && i == j)
                    targets.ProcessVariances.At(row)[i] += entry;
            }
        }

        if (targets.NoiseLoading.IsWanted)
        {
            Block covariance = _covariance.Corner(m, m), term = _term.Corner(n, most);
            Dense.Square(covariance, terms->NoiseFactor);
            Dense.Multiply<TLanes>(term.Slice(0, m), loaded, covariance);
            AddRows(targets.NoiseLoading.At(row), term, 1, null, null);
        }

        _noise.Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void AddObservation(
        double* sums, in StepRecord record, in Scores<TLanes> scores, in OutputScores<TLanes> outputs,
        in SmoothedStates<TLanes> states)
    {
        Dense.MultiplyFew<TLanes>(_coupling, record.Loadings, scores.Precision);
        for (int j = 0; j < _coupling.Columns; j++)
            Vectors<TLanes>.Subtract(scores.Moved.Column(j), _coupling.Column(j), _coupling.Rows);
        Dense.MultiplyFew<TLanes>(_spread, states.Prior, _coupling);
        if (states.Columns.Columns > 0)
            Dense.Multiply<TLanes>(_spread, states.Columns, scores.ResidualCross, Product.Plain, _spread);
        Dense.Multiply<TLanes>(_outputTerm, outputs.Map, _spread, Product.Transposed);
        AddRows(sums, _outputTerm, -1, outputs.Residuals.Data, states.Mean.Data);
    }

    private readonly void AddObservationNoise(double* sums, in OutputScores<TLanes> outputs)
    {
        Dense.Multiply<TLanes>(_outputNoise, outputs.Weighted, outputs.Map, Product.Transposed);
        Dense.Multiply<TLanes>(
            _outputNoise, outputs.Basis, outputs.Basis, Product.Transposed | Product.Subtract, _outputNoise);
        for (int i = 0; i < _outputNoise.Rows; i++)
            _outputNoise[i, i] = outputs.Precisions[i, 0];
        Dense.AddSquare<TLanes>(_outputNoise, outputs.Residuals.Data, -1);
        AddRows(sums, _outputNoise, -0.5, null, null);
    }

    /// <remarks>
    /// The start is the fixed point of one period's steps without data. So M = T' M T + dP and m = T' m + dx are the
    /// gradient in what those steps end with, and go back through each season as dW = M, da = m, dA = 2 M A P + m x'.
    /// </remarks>
    private readonly void AddStationaryStart(
        Engine<TLanes> engine, in Block mean, in Block covariance, in GradientTargets targets)
    {
        (Store work, Start start, int period, int n) =
            (engine.Work, engine.System->Start, engine.System->Period, mean.Rows);
        Terms* given = engine.Cursor.At(0), seasons = given;
        StationaryStart.TryIsolate(ref seasons, period, start, work);
        Lyapunov lyapunov;
        Arena arena = default;
        do lyapunov = new(ref arena, n);
        while (work.Provide(ref arena));

        Block moments = Block.Take(work, n, period * (n + 1)), transposed = Block.Take(work, n, n),
            term = _term.Slice(0, n);
        for (int season = 0; season < period; season++)
        {
            Block own = moments.Slice(season * (n + 1), n + 1);
            (season == 0 ? start.Covariance : moments.Slice((season - 1) * (n + 1), n)).CopyTo(own);
            (season == 0 ? start.Mean : moments.Slice(season * (n + 1) - 1, 1)).CopyTo(own, 0, n);
            if (season > 0)
                lyapunov.Predict(seasons + season - 1, own.Slice(n, 1), own.Slice(0, n));
        }

        lyapunov.SetPower(seasons, period, 0);
        lyapunov.Power.TransposeTo(transposed);
        transposed.CopyTo(lyapunov.Power);
        lyapunov.TryDouble(mean, covariance);
        for (int season = period - 1; season >= 0; season--)
        {
            Block transition = seasons[season].Transition.Matrix, own = moments.Slice(season * (n + 1), n + 1);
            if (targets.StateOffset.Has(season))
                Block.AddScaled(targets.StateOffset.At(season), mean.Data, 1, n);
            if (targets.Transition.Has(season))
            {
                Dense.Multiply<TLanes>(transposed, transition, own.Slice(0, n));
                Dense.Multiply<TLanes>(term, covariance, transposed);
                AddRows(targets.Transition.At(season), term, 2, mean.Data, own.Column(n));
            }

            if (targets.ProcessNoise.Has(season) || targets.ProcessVariances.Has(season)
                || targets.NoiseLoading.Has(season))
            {
                for (int j = 0; j < n; j++)
                    Vectors<TLanes>.Scale(_noise.Column(j), covariance.Column(j), 2, n);
                PassOn(given + season, season, targets);
            }

            transition.TransposeTo(transposed);
            var back = new Terms { Transition = new(transposed, null) };
            lyapunov.Predict(&back, mean, covariance);
        }
    }
}
