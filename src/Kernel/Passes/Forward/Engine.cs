using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Hears of a filter's decisions, so that the facade can log them.</summary>
internal interface IDecisions
{
    void HandedOver(long steps, Method from, Method to);

    void Resolved(long steps);

    void Settled(long steps);
}

/// <summary>
/// A state-space filter, by whichever methods its <see cref="Schedule"/> picks, at some vector width.
/// </summary>
/// <remarks>
/// This is all that the facade sees of one. Between steps it holds the prediction for the next observation, and a step
/// that fails leaves it as it was. Its parts come from one store as they are first needed, and its scratch from
/// another.
/// </remarks>
internal abstract unsafe class Engine
{
    public LinearSystem* System;
    public Settings Settings;
    public Schedule Schedule;
    public LikelihoodSums Sums;
    public long Steps;

    /// <summary>Where the facade puts the next observation.</summary>
    public Measurement* Measurement;

    public TermCursor Cursor;
    public Store Memory = null!, Work = null!;
    public IDecisions? Decisions;

    /// <summary>The columns of a diffuse start; null if the model has none.</summary>
    public Unknowns* Unknowns;

    /// <summary>The most unknowns that the filter can hold.</summary>
    public int MostUnknowns;

    public bool HasUnknowns => Unknowns is not null && Unknowns->Columns.Columns > 0;

    /// <summary>Whether steps keep the gain until a gap or a change of terms.</summary>
    public abstract bool IsSteady { get; }

    /// <summary>Whether all that is n by n is left until it is needed.</summary>
    public abstract bool IsLean { get; }

    /// <summary>The rank of the Chandrasekhar recursions, and what stopped them.</summary>
    public abstract (int Rank, Obstacle Obstacle) LowRank { get; }

    /// <summary>Takes up a model. What the stores held for an earlier one is not used again.</summary>
    public abstract void Bind(LinearSystem* system, in Settings settings, Store memory, Store work);

    /// <summary>Goes to the model's start, with scratch from a store that need not be its own.</summary>
    public abstract void Reset(Store work);

    /// <summary>Copies the values into the measurement; false if one is infinite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryAccept(ReadOnlySpan<double> values)
    {
        double* accepted = Measurement->Values;
        int missing = 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (double.IsFinite(accepted[i] = values[i]))
                continue;
            if (!double.IsNaN(values[i]))
                return false;
            missing++;
        }

        Measurement->Missing = missing;
        return true;
    }

    /// <summary>Observes the measurement and moves on, by the model's own terms.</summary>
    public abstract Outcome Step();

    /// <summary>The same by any terms, with the details that are asked for.</summary>
    public abstract Outcome Step(Terms* terms, in DetailTargets details);

    /// <summary>Takes a whole series from the start, and goes back over it for whatever is asked.</summary>
    public abstract Outcome Smooth(in Series series, in Request request, CancellationToken cancellation);

    /// <summary>The sums so far, with the unknowns' share; false if the data leave that without digits.</summary>
    public abstract bool TryGetSums(out LikelihoodSums sums);

    /// <summary>Room for a belief in the scratch, which lasts until the caller's frame is closed.</summary>
    public Belief NewBelief(bool hasUncertainty = true)
    {
        Belief belief;
        Arena arena = default;
        do belief = new(ref arena, System->States, MostUnknowns, hasUncertainty: hasUncertainty);
        while (Work.Provide(ref arena));
        return belief;
    }

    /// <summary>Reads x and P as the methods hold them, given that the unknowns are zero, and reads H.</summary>
    public abstract void Read(ref Belief belief);

    /// <summary>
    /// Brings what the data have said of the unknowns into a belief, which keeps only the undetermined ones. It
    /// is of the next state, or is the filtered one of the step just taken.
    /// </summary>
    public abstract void Resolve(ref Belief belief, bool isFiltered = false);

    /// <summary>What is known of the next state.</summary>
    public Belief Describe(bool hasUncertainty = true)
    {
        Belief belief = NewBelief(hasUncertainty);
        Read(ref belief);
        Resolve(ref belief);
        return belief;
    }

    /// <summary>Replaces the state, and keeps the step count and the sums. Nothing is known of its unknowns.</summary>
    public abstract void Adopt(ref Belief belief);

    /// <summary>Takes the state of a filter of the same model. With equal settings it is an exact copy.</summary>
    public abstract void CopyFrom(Engine other, bool hasEqualSettings);

    /// <summary>Predicts the coming outputs. Returns the steps that were done before one failed.</summary>
    public abstract int Forecast(
        in TermSources future, double* values, double* errors, int horizon, out Outcome outcome);

    /// <summary>
    /// Writes the U of the Hessenberg form by rows; false if the model was not set up for that method.
    /// </summary>
    public abstract bool TryGetBasis(Span<double> basis);
}

/// <summary>Rows of observations in the caller's memory.</summary>
internal readonly unsafe struct Series(double* values, int rows, int outputs, nint stride)
{
    public readonly int Rows = rows;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Row(long row) => new(values + row * stride, outputs);
}
