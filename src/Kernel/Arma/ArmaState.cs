using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>What the caller asks of an ARIMA filter. The numbers are those of the public method.</summary>
internal enum ArmaPolicy
{
    /// <summary>The cheapest exact method that is safe.</summary>
    Cheapest = 0,

    /// <summary>The full recursion at every step.</summary>
    AlwaysFull = 1,

    /// <summary>An exact method until f is below 1 + delta, and then the quick recursions.</summary>
    Quick = 3,

    /// <summary>The quick recursions from the first value.</summary>
    Conditional = 4,
}

/// <summary>Everything that one ARIMA filter holds, with a noise variance of 1.</summary>
/// <remarks>
/// The differences are multiplied into the AR polynomial, so the airline model has 14 states and not 27. T has that
/// polynomial in its first column and ones above its diagonal, and g = (1, θ). A caret in the kernels' formulas
/// shifts a vector up by one place. Every array is followed by zeros, as far as <see cref="Room"/>.
/// <code>
/// method         holds the covariance P as
/// Chandrasekhar  the first column of P0 and the rank-one step to the next P0, with P = P0 + L L' after gaps
/// Steady         the same, with a P0 that no longer changes
/// Full           P - g g', packed
/// Doubled        the same in doubled precision
/// </code>
/// </remarks>
internal unsafe struct ArmaState
{
    /// <summary>Values must be smaller than this, so that their squares can be summed.</summary>
    public const double LargestValue = 1e150;

    public readonly ArmaShape Shape;
    public int ArOrder, MaOrder;

    /// <summary>The number of states, max(p + m, q + 1) for m differences.</summary>
    public int Size;

    /// <summary>The values still to be collected before the first difference.</summary>
    public int Pending;

    /// <summary>The first column of T, g^, and the AR coefficients alone.</summary>
    public double* Transition, Ma, Ar;

    /// <summary>The coefficients in the shape's order, if they are multiplied out and so rounded.</summary>
    public double* Factors;

    /// <summary>The predicted state x; v, the first column of P0 shifted; and Y, with P0+ = P0 - Y Y' / f.</summary>
    public double* State, Gain, Increment;

    /// <summary>The state that the quick recursions would have, which takes over at the switch.</summary>
    public double* QuickState;

    /// <summary>Three vectors, and the packed covariance, which the columns lie over. Null until needed.</summary>
    public double* Work, Excess;

    /// <summary>Room for a packed covariance on its way between two methods, and the doubled step's scratch.</summary>
    public double* Staging, DoubledWork;

    public CompanionColumns Columns;
    public DiffuseDifferences Diffuse;
    public LikelihoodSums Sums;
    public long Steps, ExactSteps;

    /// <summary>f without the columns' part.</summary>
    public double Variance;

    /// <summary>The f below which the quick recursions take over; zero if they never do.</summary>
    public double SwitchVariance;

    public double Mean, LastCollected;
    public ArmaPolicy Policy;

    /// <summary>The gaps since a value was last scored, up to a limit. It only chooses a precision.</summary>
    public int GapLength;

    /// <summary>It is found at the first gap that the whole covariance takes.</summary>
    public GapSensitivity Sensitivity;

    /// <summary>Whether the quick recursions are asked for, and the filter is still exact.</summary>
    public bool AwaitsSwitch;

    /// <summary>Whether the start, which is always found in the low-rank form, must yet be expanded.</summary>
    public bool StartsFull;

    /// <summary>Whether it must also be found again in doubled precision, which may show it not stationary.</summary>
    public bool StartsDoubled;

    /// <summary>Whether a gap takes its prediction for a value, which is approximate.</summary>
    public bool FillsGaps;

    public Schedule Schedule;

    public ArmaState(ref Arena arena, in ArmaShape shape)
    {
        (Shape, ArOrder, MaOrder, Size) = (shape, shape.ArDegree, shape.MaDegree, shape.States);
        (int room, int differenceOrder) = (Room(Size), shape.DifferenceDegree);
        Factors = arena.Take(shape.RoundedFactors);
        Transition = arena.Take(room);
        Ma = arena.Take(room);
        Ar = differenceOrder == 0 ? Transition : arena.Take(room);
        Diffuse = new(arena.Take(differenceOrder == 0 ? 0 : room), differenceOrder);
        State = arena.Take(room);
        Gain = arena.Take(room);
        Increment = arena.Take(room);
        QuickState = arena.Take(room);
    }

    public readonly Method Method => Schedule.Current;

    public readonly int DifferenceOrder => Diffuse.Order;

    /// <summary>The states of the differenced model, beyond which v and Y are zero.</summary>
    public readonly int StationarySize => Math.Max(ArOrder, MaOrder + 1);

    /// <summary>Whether the filter carries the whole covariance.</summary>
    public readonly bool IsWhole
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Method is Method.Full or Method.Doubled;
    }

    /// <summary>Whether the differences are yet to be resolved.</summary>
    public readonly bool IsStarting => (Pending | Diffuse.Count) != 0;

    /// <summary>
    /// Whether a step is the bare O(r) recursion, as stretches of a series and a bank's lanes take it.
    /// </summary>
    public readonly bool IsPlain => !IsWhole && !AwaitsSwitch && (Pending | Diffuse.Count | Columns.Count) == 0;

    /// <summary>Whether the filter holds no value, so that a gap changes nothing.</summary>
    public readonly bool IsFresh =>
        Pending == DifferenceOrder && (Pending > 0 || (Sums.Observations == 0 && Diffuse.Count == 0));

    /// <summary>
    /// The doubles that an array of this many elements takes, with the zeros that loops read past it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Room(int size, int lanes = 1) => Simd.Pad(size * lanes) + 2 * Simd.MaxCount;

    /// <summary>Takes zeroed memory for some gaps' columns, short of a covariance.</summary>
    public void AttachColumns(ref Arena arena, int capacity)
    {
        Work = arena.Take(3 * Room(Size));
        double* room = arena.Take(CompanionColumns.LengthOf(Size, capacity));
        if (!arena.IsMeasuring)
            Columns.MoveTo(room, Size, capacity);
    }

    /// <summary>Takes memory for all that a gap can need. It need not be zeroed.</summary>
    public void AttachCovariance(ref Arena arena, int width)
    {
        double* work = arena.Take(3 * Room(Size)), covariance = arena.Take(CovarianceLength(width));
        double* staging = arena.Take(PackedRiccati.Length(Size, 1, width));
        double* directions = arena.Take((long)DifferenceOrder * DifferenceOrder);
        Arena doubled = default;
        _ = new DoubledRecursion(ref doubled, this);
        double* doubledWork = arena.Take(doubled.Used);
        if (arena.IsMeasuring)
            return;
        new Span<double>(work, 3 * Room(Size)).Clear();
        Diffuse.Directions = directions;
        Attach(covariance, work, staging, doubledWork);
    }

    /// <summary>The same for a filter past its start, which borrows all but the covariance from a host.</summary>
    public void AttachCovariance(double* covariance, in ArmaState host) =>
        Attach(covariance, host.Work, host.Staging, host.DoubledWork);

    /// <summary>The doubles that the largest of the covariance's forms takes.</summary>
    public readonly long CovarianceLength(int width) => Math.Max(
        Math.Max(PackedRiccati.Length(Size, 1, width), DoubledRecursion.Length(Size)),
        CompanionColumns.LengthOf(Size, CompanionColumns.Most(Size)));

    /// <summary>Writes a model's polynomials. Its coefficients are in the shape's order.</summary>
    public void SetCoefficients(double* coefficients)
    {
        Shape.Expand<Lanes64>(coefficients, Ar, Ma);
        for (int j = 0; j < Shape.RoundedFactors; j++)
            Factors[j] = coefficients[j];
        Sensitivity = GapSensitivity.Unknown;
        if (DifferenceOrder == 0)
            return;
        // The last bits go, so that the product is exact. A rounded one would see a bias in every large level.
        double largest = 1;
        for (int j = 0; j < ArOrder; j++)
            largest = double.MaxNative(largest, Math.Abs(Ar[j]));
        double grid = largest * (4 << Math.Min(Shape.Differences + Shape.SeasonalDifferences, 4));
        for (int j = 0; j < ArOrder; j++)
            Transition[j] = Ar[j] + grid - grid;
        Shape.Integrate(Transition, ArOrder);
        Shape.Integrate(Diffuse.Coefficients, 0);
    }

    /// <summary>Zeroes the arrays from one of them to the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void ClearFrom<T>(double* first) where T : unmanaged, ILanes<T> =>
        Arena.Clear<T>(first, QuickState + Room(Size));

    /// <summary>Becomes a copy of a filter of the same orders. The memory for its method must be attached.</summary>
    public void CopyFrom<T>(in ArmaState other) where T : unmanaged, ILanes<T>
    {
        Vectors<T>.Copy(other.Factors, Factors, Shape.RoundedFactors);
        Vectors<T>.Copy(other.Transition, Transition, Size);
        Vectors<T>.Copy(other.Ma, Ma, Size);
        Vectors<T>.Copy(other.Ar, Ar, ArOrder);
        Vectors<T>.Copy(other.State, State, Size);
        Vectors<T>.Copy(other.Gain, Gain, Size);
        Vectors<T>.Copy(other.Increment, Increment, Size);
        Vectors<T>.Copy(other.QuickState, QuickState, Size);
        Diffuse.CopyFrom(other.Diffuse);
        Columns.CopyFrom(other.Columns);
        if (other.IsWhole)
        {
            long length = other.Method == Method.Full
                ? PackedRiccati.Length(Size, 1, T.Count)
                : DoubledRecursion.Length(Size);
            new Span<double>(other.Excess, (int)length).CopyTo(new(Excess, (int)length));
        }

        (Pending, Sums, Steps, ExactSteps) = (other.Pending, other.Sums, other.Steps, other.ExactSteps);
        (Variance, SwitchVariance, Mean) = (other.Variance, other.SwitchVariance, other.Mean);
        (LastCollected, Policy, Schedule) = (other.LastCollected, other.Policy, other.Schedule);
        (AwaitsSwitch, FillsGaps, GapLength) = (other.AwaitsSwitch, other.FillsGaps, other.GapLength);
        Sensitivity = other.Sensitivity;
    }

    /// <summary>Starts the schedule afresh, at a method.</summary>
    public void Begin(Method method)
    {
        Schedule = new(new(Method.Chandrasekhar, Method.Full, Method.Full, Careful: Method.Doubled), period: 1);
        Schedule.Enter(method, Steps);
        GapLength = 0;
    }

    private void Attach(double* covariance, double* work, double* staging, double* doubledWork)
    {
        Excess = covariance;
        Work = work;
        Staging = staging;
        DoubledWork = doubledWork;
        Columns.MoveTo(covariance, Size, CompanionColumns.Most(Size));
    }
}
