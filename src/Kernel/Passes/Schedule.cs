using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>How a filter carries its covariance. The first numbers are those of the public method.</summary>
internal enum Method
{
    /// <summary>No method; in a request, the cheapest that is safe.</summary>
    None,

    /// <summary>P itself.</summary>
    Full,

    /// <summary>A factor of P.</summary>
    SquareRoot,

    /// <summary>A factor of P, in the basis that makes the model trapezoidal.</summary>
    Hessenberg,

    /// <summary>The change of P over a period, and a column for each gap.</summary>
    Chandrasekhar,

    /// <summary>A gain that no longer changes.</summary>
    Steady,

    /// <summary>
    /// P itself in doubled precision, which is to an ARIMA filter what the square root is to the others.
    /// </summary>
    Doubled,
}

/// <summary>Decides which method runs: at the start, when one declines a step, and on the way back.</summary>
/// <remarks>
/// <code>
/// state          a step costs      it declines                           to          comes back
/// Steady         n² + np           a gap, or a step's own matrices       its origin  when P has settled again
/// Chandrasekhar  n² k, or n k      more gaps than columns pay for,       Whole       after a wait, if k is low
///                                  own matrices, or a loss of digits
/// Full           3n³/2, or n²      a loss of digits                      SquareRoot  after a wait, if that is safe
/// Hessenberg     n³/6              states of very different sizes,       SquareRoot  likewise
///                                  or a step's own A or C
/// SquareRoot     7n³/6             nothing; its failure is final
/// Doubled        10 n²             nothing; an ARIMA filter's SquareRoot Full        when its variances are small
/// </code>
/// The second costs are those of a sparse transition. The schedule sees no numbers of the model: a method judges its
/// own safety, when it takes a step and when it is offered a belief. State-space, ARIMA and periodic filters all keep
/// one.
/// </remarks>
internal struct Schedule
{
    // The steps in which a factor's cheaper ones repay its factorization.
    private const int LongAbsence = 16;

    public readonly Plan Plan;

    private Backoff _lowRank, _whole;

    // Whether a long absence from the Chandrasekhar recursions has moved the filter to the plan's method for that.
    private bool _stays;

    public Schedule(in Plan plan, int period)
    {
        // A start of the Chandrasekhar recursions costs a period of full steps.
        (Plan, _lowRank, _whole) = (plan, new(2L * period + 6), new(8));
    }

    public Method Current { get; private set; }

    /// <summary>The method at work or, behind a frozen gain, the one that holds the covariance.</summary>
    public Method Origin { get; private set; }

    /// <summary>The step count at which <see cref="Propose"/> may have something new.</summary>
    public readonly long NextProposal
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Math.Min(
            Plan.First == Method.Chandrasekhar ? _lowRank.At : long.MaxValue,
            Current == Method.SquareRoot ? _whole.At : long.MaxValue);
    }

    /// <summary>Whether the square root is at work only to save digits.</summary>
    public readonly bool SavesDigits => Origin == Method.SquareRoot && Whole != Method.SquareRoot;

    private readonly Method Whole => _stays ? Plan.Stay : Plan.Whole;

    /// <summary>Who tries a step that a method has declined, or takes a belief that it has refused.</summary>
    public readonly Method Successor(Method method) => method switch
    {
        Method.Steady => Origin,
        Method.Chandrasekhar => Plan.Whole,
        Method.Full or Method.Hessenberg => Plan.Careful,
        _ => Method.None,
    };

    /// <summary>
    /// A cheaper method that is due for a try, or none. Answer with <see cref="Enter"/> or <see cref="Refuse"/>.
    /// </summary>
    public readonly Method Propose(long steps) =>
        Plan.First == Method.Chandrasekhar && steps >= _lowRank.At ? Method.Chandrasekhar
        : Current == Method.SquareRoot && steps >= _whole.At ? Whole
        : Current == Method.Full && Plan.Stay != Plan.Whole && !_stays && _lowRank.At - steps >= LongAbsence ? Plan.Stay
        : Method.None;

    public void Enter(Method method, long steps)
    {
        Current = method;
        if (method == Method.Steady)
            return;
        Origin = method;
        _stays = method != Method.Chandrasekhar && (_stays || (method == Plan.Stay && method != Plan.Whole));
        _lowRank.Follow(method == Method.Chandrasekhar, steps);
        _whole.Follow(!SavesDigits, steps);
    }

    /// <summary>Records that a proposed method did not take the belief.</summary>
    public void Refuse(Method method, long steps)
    {
        if (method == Method.Chandrasekhar)
            _lowRank.Postpone(steps);
        else if (Current == Method.SquareRoot)
            _whole.Postpone(steps);
        else
            _stays = true;
    }
}
