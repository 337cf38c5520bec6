using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The covariance that the Chandrasekhar recursions do not carry, found when it is asked for.</summary>
/// <remarks>
/// Adding Y M Y' to P at every step would cost as much as the step, and far more for a sparse transition. But the
/// increments do not depend on the data, so a second copy of the recursions stays behind with the covariances of its
/// period, and catches up on request. No step is replayed twice, and none after the gains have frozen. No request
/// replays more than <see cref="MostBacklog"/> steps.
/// </remarks>
internal unsafe struct TrailingCovariance(
    ref Arena arena, int states, int outputs, int period, int capacity, LowRankForm form)
{
    public LowRankState State = new(ref arena, states, outputs, period, capacity, form);

    /// <summary>The predicted covariance of each season in the period that starts at this copy's time.</summary>
    public readonly double* Covariances = arena.Take(period * Block.LengthOf(states, states));

    public int Season;

    /// <summary>Enough for most gains to freeze, and about the work of solving for P outright.</summary>
    public static long MostBacklog(int states, int period) => 1024 + 32L * states + 2L * period;

    public readonly Block Covariance(int season) =>
        Block.At(Covariances + season * Block.LengthOf(State.States, State.States), State.States, State.States);

    public void CopyFrom(in TrailingCovariance other)
    {
        State.CopyFrom(other.State);
        Season = other.Season;
        for (int season = 0; season < State.Period; season++)
            other.Covariance(season).CopyTo(Covariance(season));
    }

    /// <summary>
    /// Replays up to this many steps, and returns how many. The live copy took each, so none can fail.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long Replay<TLanes>(ref StateSpaceSystem<AnyCount> system, long steps)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        long taken = 0;
        for (; taken < steps && State.Rank > 0; taken++)
        {
            State.AddIncrement<TLanes>(Covariance(Season), Product.Plain);
            LowRankStep.TryAdvance<StateSpaceSystem<AnyCount>, TLanes>(ref State, ref system, Season);
            Season = Season + 1 == State.Period ? 0 : Season + 1;
        }

        return taken;
    }

    /// <summary>Joins the live copy of a constant model, which is one step ahead.</summary>
    public void KeepUp<TLanes>(in LowRankState live) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (State.Rank == 0)
            return;
        State.AddIncrement<TLanes>(Covariance(Season), Product.Plain);
        State.CopyFrom(live);
    }

    /// <summary>Jumps to the live copy of a stationary model.</summary>
    /// <remarks>
    /// Given its gains, a period's steps are linear in P: P + Y M Y' = T P T' + D, with T the product of the
    /// transitions and D what the steps make of zero. T is stable, so that is a Lyapunov equation.
    /// </remarks>
    public void Solve<TLanes>(in LowRankState live, int season, Terms* seasons, in CovarianceSolver solver)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        State.CopyFrom(live);
        Season = season;
        int period = State.Period;
        Block first = Covariance(season);
        Lyapunov lyapunov = solver.Lyapunov;
        first.Clear();
        for (int step = 0; step < period; step++)
            Step<TLanes>((season + step) % period, first, seasons, solver);
        State.AddIncrement<TLanes>(first, Product.Subtract);
        first.Mirror();
        lyapunov.SetPower(seasons, period, season);
        lyapunov.TryDouble(solver.Mean.Corner(State.States, 1), first);
        for (int step = 1; step < period; step++)
        {
            Block next = Covariance((season + step) % period);
            Covariance((season + step - 1) % period).CopyTo(next);
            Step<TLanes>((season + step - 1) % period, next, seasons, solver);
        }
    }

    private readonly void Step<TLanes>(int season, in Block covariance, Terms* seasons, in CovarianceSolver solver)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        State.GetRoots<TLanes>(season, solver.Gain, default);
        for (int i = 0; i < State.Outputs; i++)
            Dense.AddSquare<TLanes>(covariance, solver.Gain.Column(i), -1);
        solver.Lyapunov.Predict(seasons + season, solver.Mean, covariance);
    }
}

/// <summary>The scratch of <see cref="TrailingCovariance.Solve"/>.</summary>
internal readonly struct CovarianceSolver(ref Arena arena, int states, int outputs)
{
    public readonly Lyapunov Lyapunov = new(ref arena, states);
    public readonly Block Mean = Block.Take(ref arena, states), Gain = Block.Take(ref arena, states, outputs);
}
