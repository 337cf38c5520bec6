using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The forecast pass: steps without data, on a copy of the belief.</summary>
/// <remarks>
/// Such a step subtracts nothing, so the covariance form serves every method and costs what the transition's shape
/// costs. Only a belief that is too ill-conditioned to be squared, or above the <see cref="Ceilings"/>, stays a factor.
/// </remarks>
internal unsafe struct Forecast<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly Block _state, _moved, _unknowns;
    private readonly Congruence _congruence;
    private readonly TermRoom _room;
    private Prediction<TLanes> _prediction;

    public Forecast(ref Arena arena, LinearSystem* system, int unknowns, in TermSources future, bool hasUncertainty)
    {
        (int n, int p) = (system->States, system->Outputs);
        (_state, _unknowns) = (Block.Take(ref arena, n), Block.Take(ref arena, n, unknowns));
        _prediction = new(ref arena, n, p, unknowns, hasUncertainty);
        _room = new(ref arena, future, *system->Seasons, n, p);
        if (!hasUncertainty)
            return;
        _moved = Block.Take(ref arena, n, 2 * n);
        _congruence = new(ref arena, n);
    }

    /// <summary>
    /// Returns the steps that were done. The errors may be null, and the future terms have a row a step.
    /// </summary>
    public int Run(Engine engine, ref Belief belief, in TermSources future, double* values, double* errors, int horizon,
        out Outcome outcome)
    {
        LinearSystem* system = engine.System;
        bool maySquare = belief is { HasUncertainty: true, IsFactor: true }
            && !Belief.IsIllConditioned(belief.ToFactor()) && !Ceilings.AreBelow(system->Ceilings, belief);
        for (int h = 0; h < horizon; h++)
        {
            long step = engine.Steps + h;
            Terms terms = *(system->Length > 0 && step >= system->Length ? system->Seasons : engine.Cursor.At(step));
            if ((outcome = _room.Fill(future, h, ref terms, out _)) != Outcome.Taken)
                return h;

            _prediction.FindSafely(ref belief, &terms);
            outcome = Outcome.Overflow;
            if (!(_prediction.Means.IsFinite() && _prediction.Variances.IsFinite() && belief.Diffuse.IsFinite()))
                return h;
            for (int i = 0; i < system->Outputs; i++)
            {
                *values++ = _prediction.Mean(i);
                if (errors is not null)
                    *errors++ = Math.Sqrt(_prediction.Variance(i));
            }

            if (h == 0 && maySquare && !WouldCancel(belief.Uncertainty, terms.Observation))
                belief.ToCovariance();
            if (h + 1 < horizon)
                Move(ref belief, &terms);
        }

        outcome = Outcome.Taken;
        return horizon;
    }

    // Pivots that are each fair can still hide an output that is known far better than the states that it sums.
    private readonly bool WouldCancel(in Block factor, in Block observation)
    {
        for (int k = 0; k < factor.Rows; k++)
            _state[k, 0] = factor.SquaresOfRow(k);
        for (int i = 0; i < observation.Rows; i++)
        {
            double size = 0;
            for (int k = 0; k < factor.Rows; k++)
                size += observation[i, k] * _state[k, 0] * observation[i, k];
            if (_prediction.Variances[i, 0] < Tolerances.Cancellation * size)
                return true;
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void Move(ref Belief belief, Terms* terms)
    {
        int n = _state.Rows;
        Block unknowns = _unknowns.Slice(0, belief.Diffuse.Columns);
        Weights.Move<TLanes>(unknowns, terms->Transition, belief.Diffuse, _state.Data);
        unknowns.CopyTo(belief.Diffuse);
        terms->Transition.Apply<TLanes>(_state.Data, belief.State.Data);
        Vectors<TLanes>.AddScaled(_state.Data, terms->StateOffset.Data, 1, n);
        _state.CopyTo(belief.State);
        if (!belief.HasUncertainty)
            return;

        if (belief.IsFactor)
        {
            terms->Transition.Apply<TLanes>(_moved.Slice(0, n), belief.Uncertainty);
            terms->ProcessFactor.CopyTo(_moved, 0, n);
            Householder.Triangularize(_moved.Slice(0, n + terms->ProcessFactor.Columns));
        }
        else
        {
            _congruence.Run<TLanes>(
                terms->Transition, belief.Uncertainty, terms->ProcessCovariance, _moved.Slice(0, n));
        }

        _moved.Slice(0, n).CopyTo(belief.Uncertainty);
    }
}
