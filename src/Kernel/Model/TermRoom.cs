using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Memory for some terms, and the work of laying them over others in the form that the steps take.</summary>
internal readonly unsafe struct TermRoom
{
    private readonly Block _transition, _observation, _stateOffset, _observationOffset;
    private readonly Block _observationVariances, _observationCovariance, _observationFactor;
    private readonly Block _loading, _noiseCovariance, _noiseFactor, _processCovariance, _processFactor;
    private readonly SparseMatrix* _sparse;
    private readonly TermSet _given;

    /// <summary>Room for terms of these shapes, over others that supply whichever of B and Q they lack.</summary>
    public TermRoom(ref Arena arena, in TermSources sources, in Terms under, int states, int outputs)
    {
        _given = sources.Given;
        if (!sources.Transition.IsAbsent)
        {
            _transition = Block.Take(ref arena, states, states);
            _sparse = Transition.TakeRoom(
                ref arena, states, states <= Transition.LargestAlwaysDense ? 0 : sources.Transition.CountEntries());
        }

        if (!sources.Observation.IsAbsent)
            _observation = Block.Take(ref arena, outputs, states);
        if (!sources.StateOffset.IsAbsent)
            _stateOffset = Block.Take(ref arena, states);
        if (!sources.ObservationOffset.IsAbsent)
            _observationOffset = Block.Take(ref arena, outputs);

        TermSource noise = sources.ObservationNoise;
        if (!noise.IsAbsent)
            _observationVariances = Block.Take(ref arena, outputs);
        if (!noise.IsAbsent && (outputs <= Terms.FewOutputs || noise.Form != CovarianceForm.Diagonal))
        {
            _observationCovariance = Block.Take(ref arena, outputs, outputs);
            _observationFactor = Block.Take(ref arena, outputs, Math.Max(outputs, noise.FactorColumns));
        }

        noise = sources.ProcessNoise;
        if (!sources.NoiseLoading.IsAbsent)
            _loading = Block.Take(ref arena, states, sources.NoiseLoading.Columns);
        if (!noise.IsAbsent)
        {
            _noiseCovariance = Block.Take(ref arena, noise.Rows, noise.Rows);
            _noiseFactor = Block.Take(ref arena, noise.Rows, noise.FactorColumns);
        }

        if ((_given & TermSet.ProcessNoise) != 0 && !(sources.NoiseLoading.IsAbsent && under.NoiseLoading.IsAbsent))
        {
            _processCovariance = Block.Take(ref arena, states, states);
            _processFactor =
                Block.Take(ref arena, states, noise.IsAbsent ? under.NoiseFactor.Columns : noise.FactorColumns);
        }
    }

    /// <summary>Lays terms over others, in new memory.</summary>
    public static Outcome Overlay(
        Store store, in TermSources sources, ref Terms terms, int states, int outputs, out TermSet culprit)
    {
        TermRoom room;
        Arena arena = default;
        do room = new(ref arena, sources, terms, states, outputs);
        while (store.Provide(ref arena));
        return room.Fill(sources, 0, ref terms, out culprit);
    }

    /// <summary>Packs one step's terms. If a covariance is indefinite or overflows, it is the culprit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Outcome Fill(in TermSources sources, nint step, ref Terms terms, out TermSet culprit)
    {
        if ((_given & TermSet.Observation) != 0)
            sources.Observation.Read(terms.Observation = _observation, step);
        culprit = TermSet.None;
        return _given == TermSet.Observation ? Outcome.Taken : FillOthers(sources, step, ref terms, ref culprit);
    }

    private Outcome FillOthers(in TermSources sources, nint step, ref Terms terms, ref TermSet culprit)
    {
        if ((_given & TermSet.Transition) != 0)
        {
            sources.Transition.Read(_transition, step);
            terms.Transition = new(_transition, _sparse);
        }

        if ((_given & TermSet.StateOffset) != 0)
            sources.StateOffset.Read(terms.StateOffset = _stateOffset, step);
        if ((_given & TermSet.ObservationOffset) != 0)
            sources.ObservationOffset.Read(terms.ObservationOffset = _observationOffset, step);

        Outcome outcome = Outcome.Taken;
        if ((_given & TermSet.ObservationNoise) != 0)
            (outcome, culprit) =
                (FillObservationNoise(sources.ObservationNoise, step, ref terms), TermSet.ObservationNoise);
        if ((_given & TermSet.ProcessNoise) != 0 && outcome == Outcome.Taken)
            (outcome, culprit) = (FillProcessNoise(sources, step, ref terms), TermSet.ProcessNoise);
        return outcome;
    }

    private Outcome FillObservationNoise(in TermSource noise, nint step, ref Terms terms)
    {
        int outputs = noise.Rows;
        (terms.ObservationVariances, terms.ObservationCovariance) = (_observationVariances, _observationCovariance);
        if (_observationFactor.IsAbsent)
        {
            terms.ObservationFactor = default;
            noise.Read(_observationVariances, step);
            foreach (double variance in _observationVariances.Span())
            {
                if (variance < 0)
                    return Outcome.Indefinite;
            }

            return Outcome.Taken;
        }

        if (noise.FactorColumns < outputs)
            _observationFactor.Clear();
        Block factor = _observationFactor.Slice(0, noise.FactorColumns);
        Outcome outcome = noise.Factor(_observationCovariance, factor, step);
        if (noise.Form == CovarianceForm.Factor)
            Householder.Triangularize(factor);
        terms.ObservationFactor = _observationFactor.Slice(0, outputs);
        for (int i = 0; i < outputs; i++)
            _observationVariances[i, 0] = _observationCovariance[i, i];
        return outcome;
    }

    private Outcome FillProcessNoise(in TermSources sources, nint step, ref Terms terms)
    {
        int states = terms.StateOffset.Rows;
        if (!sources.NoiseLoading.IsAbsent)
            sources.NoiseLoading.Read(terms.NoiseLoading = _loading, step);
        if (!sources.ProcessNoise.IsAbsent)
        {
            if (sources.ProcessNoise.Factor(_noiseCovariance, _noiseFactor, step) is not Outcome.Taken and var failure)
                return failure;

            // Each column of the noise's factor costs a square-root step time, and most structural models need few.
            terms.NoiseFactor = _noiseFactor.WithoutZeroColumns();
        }

        // The shared terms of a model may hold only one of B and Q, and leave the other to its seasons.
        bool loaded = !terms.NoiseLoading.IsAbsent;
        (terms.ProcessFactor, terms.ProcessCovariance) = (default, default);
        if (terms.NoiseFactor.Rows != (loaded ? terms.NoiseLoading.Columns : states))
            return Outcome.Taken;

        (terms.ProcessFactor, terms.ProcessCovariance) = (terms.NoiseFactor, _noiseCovariance);
        if (loaded)
        {
            terms.ProcessFactor = _processFactor.Slice(0, terms.NoiseFactor.Columns);
            Dense.Multiply(terms.ProcessFactor, terms.NoiseLoading, terms.NoiseFactor);
            Dense.Square(terms.ProcessCovariance = _processCovariance, terms.ProcessFactor);
        }

        if (terms.ProcessFactor.Columns > states)
        {
            Householder.Triangularize(terms.ProcessFactor);
            terms.ProcessFactor = terms.ProcessFactor.Slice(0, states);
        }

        terms.NoiseRows = states;
        while (terms.NoiseRows > 0 && terms.ProcessCovariance[terms.NoiseRows - 1, terms.NoiseRows - 1] == 0)
            terms.NoiseRows--;
        return !loaded || terms.ProcessCovariance.IsFinite() ? Outcome.Taken : Outcome.Overflow;
    }
}
