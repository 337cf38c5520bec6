using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// One call of the online filter at its vector width. It puts the cost back if the result is not finite.
/// </summary>
internal unsafe struct FlexibleStep(FlexibleStep.Work work, FlexibleProblem problem) : ILaneCall<RiccatiStatus>
{
    /// <summary>Where the filter keeps its cost.</summary>
    public double* Memory;

    public double Mu;

    [Flags]
    public enum Work
    {
        /// <summary>Only find <see cref="CostLength"/>.</summary>
        Measure = 0,
        Start = 1,
        Observe = 2,
        Advance = 4,
    }

    public readonly bool Advances => (work & Work.Advance) != 0;

    public long CostLength { get; private set; }

    public GivensTriangle Cost { get; private set; }

    public double* Residual { get; private set; }

    public double Error { get; private set; } = double.NaN;

    public RiccatiStatus Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        Arena costArena = default, arena = default;
        CostLength = new FlexibleRecursion<Lanes64, TLanes>(ref costArena, ref arena, problem).CostLength;
        if (work == Work.Measure)
            return RiccatiStatus.Success;

        long tapeLength = Advances ? FlexibleRecursion<Lanes64, TLanes>.TapeLength(problem) : 0;
        arena.Take(CostLength);
        arena.Take(tapeLength);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        costArena = new(Memory);
        var recursion = new FlexibleRecursion<Lanes64, TLanes>(ref costArena, ref arena, problem);
        Span<double> cost = new(Memory, (int)CostLength), backup = new(arena.Take(CostLength), (int)CostLength);
        cost.CopyTo(backup);
        Cost = recursion.Cost;
        Residual = (double*)recursion.Residual;

        TLanes mu = TLanes.Broadcast(Mu);
        recursion.Resume();
        if (work == Work.Start)
            recursion.Start(problem);
        if ((work & Work.Observe) != 0)
            recursion.Observe(problem, 0, 0);
        double error = TLanes.First(recursion.ErrorSums[1]) > 0 ? TLanes.First(recursion.LastError) : double.NaN;
        if (Advances)
            recursion.Advance(problem, 0, &mu, arena.Take(tapeLength));

        if (!recursion.IsFinite)
        {
            backup.CopyTo(cost);
            return RiccatiStatus.NotFinite;
        }

        Error = error;
        return RiccatiStatus.Success;
    }
}
