namespace Riccati.Kernel;

/// <summary>What the caller asks of a state-space filter.</summary>
internal struct Settings
{
    public Method Method;
    public LowRankForm Form;
    public double Tolerance;

    /// <summary>Whether a gain that has settled may be kept.</summary>
    public bool Freezes;

    /// <summary>Whether the filter serves a stream, whose steps must neither ask for memory nor pause.</summary>
    public bool Streams;

    /// <summary>
    /// Whether a stream sets aside all its memory, even where it may never need that of a covariance.
    /// </summary>
    public bool ReservesCovariance;

    /// <summary>Whether P is read at every step, which only the full recursion does for nothing.</summary>
    public bool ReadsEveryCovariance;

    /// <summary>Whether a backward pass follows, and needs each change of the unknowns.</summary>
    public bool Journals;

    /// <summary>
    /// Whether a vague start is carried as unknowns with a prior, which keeps that pass from cancelling.
    /// </summary>
    public bool UnfoldsVagueStart;

    /// <summary>The dense QR factorization of the square-root method, if it has a routine.</summary>
    public ExternalQr External;
}

/// <summary>
/// The methods that a filter may use, and up to which sizes they pay. It holds the rule of <c>Auto</c>.
/// </summary>
/// <param name="First">The cheapest method.</param>
/// <param name="Whole">The one that carries the whole covariance when the Chandrasekhar recursions cannot run.</param>
/// <param name="Stay">One that is dearer to move to but cheaper to step, for a long absence from them.</param>
/// <param name="MostRank">The most columns of Y with which they are worth running.</param>
/// <param name="MostResumedRank">The same for taking the filter back from another method.</param>
/// <param name="MostGaps">The most columns that they carry for gaps.</param>
/// <param name="Waits">Whether the filter starts without them, and tries them only later.</param>
/// <param name="Outputs">The outputs of a step, which are fewer than the model's if its rows are collapsed.</param>
/// <param name="Careful">The one that takes over where the others would lose digits.</param>
internal readonly unsafe record struct Plan(
    Method First, Method Whole, Method Stay, int MostRank = 0, int MostResumedRank = 0, int MostGaps = 0,
    bool Waits = false,
    int Outputs = 1, Method Careful = Method.SquareRoot)
{
    // A start runs a period ahead. More seasons than this may be a model that changes freely, and never comes round.
    private const int LongestPeriodAhead = 64;

    // Beyond the stationary rank, each column that a start looks for costs a pass over P, which is lost if it fails.
    private const int MostExtraRank = 48;

    // What a factor's step may cost, as a share of a full one, if it is to serve only for the few steps after a gap.
    private const double ShareAtGaps = 0.4;

    // Once a gap has ended the recursions, another is likely. Reading P for it replays the steps since they resumed,
    // so each of those costs about three times what it seems to.
    private const double ReplayFactor = 3;

    // Columns decay, and leaving them has its price. So for a while a step may cost this many of another method's.
    private const double PeakAtGaps = 1.3;

    /// <summary>The method that takes the first step.</summary>
    public Method Opening => Waits ? Whole : First;

    /// <summary>Whether the model's own start needs nothing that is n by n to be kept.</summary>
    public static bool HasFewColumns(in LinearSystem system) => system.StartsStationary
        && LowRankStart.StationaryOrigin(system.States, system.Outputs, system.Period) == LowRankOrigin.FewColumns;

    public static Plan For(in LinearSystem system, in Settings settings, int lanes, Store work)
    {
        // A caller's tolerance is about the condition of F itself, which a collapsed step never forms.
        Method asked = settings.Method;
        bool collapses = system.CollapsedOutputs > 0 && 2 * system.CollapsedOutputs <= system.Outputs
            && asked <= Method.SquareRoot && settings.Tolerance == 0;
        int outputs = collapses ? system.CollapsedOutputs : system.Outputs;

        // In P, the zeros that exact outputs leave could not be told from rounding error, nor a drowned noise.
        bool needsFactor = system.ExhaustsNoise || system.DrownsOutputs || system.MayRestUnstably();
        Method full = needsFactor ? Method.SquareRoot : Method.Full;
        bool isLongLived = asked is Method.None or Method.Hessenberg or Method.Chandrasekhar && !collapses
            && !needsFactor && (system.Timeline.Given & TermSet.Matrices) == 0
            && (asked == Method.Hessenberg || system.NoiseReachesEveryState(work));
        if (!isLongLived || asked == Method.Hessenberg)
        {
            Method only = isLongLived ? Method.Hessenberg
                : asked is Method.SquareRoot or Method.Hessenberg ? Method.SquareRoot : full;
            return new(only, only, only, Outputs: outputs);
        }

        var costs = new StepCosts(system, lanes);
        int rank = (int)Math.Min(system.States, (long)system.Period * outputs);
        return asked == Method.Chandrasekhar
            ? new(asked, full, full, system.States, system.States, costs.MostGaps(rank, costs.Full), Outputs: outputs)
            : Auto(system, settings, costs, rank) with { Outputs = outputs };
    }

    /// <summary>
    /// The cheapest method, with safer ones behind it. Each declines by itself what would cost it digits.
    /// </summary>
    private static Plan Auto(in LinearSystem system, in Settings settings, in StepCosts costs, int stationaryRank)
    {
        // A method that holds a factor must square it whenever P is read, and factor P whenever it takes over at a gap.
        (Method stay, double least) = costs.Cheapest(settings.ReadsEveryCovariance ? 0 : 1);
        bool startsLowRank = system.StartsStationary && costs.MostRank(least) >= stationaryRank
            && !settings.ReadsEveryCovariance;
        (Method whole, double cost) = startsLowRank ? costs.Cheapest(ShareAtGaps) : (stay, least);

        int mostRank = Math.Min(costs.MostRank(cost), stationaryRank + MostExtraRank);
        bool waits = system.Start.Unknowns > 0
            || mostRank < (system.StartsStationary ? stationaryRank : 1)
            || (system.Period > LongestPeriodAhead && !HasFewColumns(system));

        // The other methods freeze the gain of a constant model, and only these recursions that of a periodic one.
        bool freezes = settings.Freezes && (system.Varying & TermSet.Matrices) != 0 && mostRank >= 0;
        return waits && !freezes
            ? new(whole, whole, whole)
            : new(
                Method.Chandrasekhar, whole, stay, Math.Max(mostRank, 0),
                Math.Max(costs.MostRank(least / ReplayFactor), 0),
                costs.MostGaps(waits ? 0 : stationaryRank, PeakAtGaps * least), waits);
    }
}
