using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Where a bank keeps a member's numbers. Each place is counted in entries: vectors with a member a lane.
/// </summary>
/// <remarks>
/// <code>
/// record:       sums, x, P or S (packed) | the sum of logarithms | [A a], [C b] (by rows)
/// covariances:  B Q B', R (packed)                  read only by the full recursion
/// roots:        B Q½, R½ (square, by rows) | probe  read only by the square root
/// </code>
/// Packed means the lower triangle, by rows. The three lie in separate arrays, so that a step streams through just what
/// it reads. A step rewrites the first part of the record.
/// </remarks>
internal readonly struct BankLayout(nint states, nint outputs)
{
    /// <summary>
    /// The sum of e' F⁻¹ e, the part of the product of det F that has no logarithm yet, and the two counts.
    /// </summary>
    public const int Squares = 0, Product = 1, Steps = 2, Observations = 3;

    public const int State = 4;

    public readonly nint States = states, Outputs = outputs;

    public nint Uncertainty
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => State + States;
    }

    /// <summary>The sum of logarithms, and so also the length of the part that a step rewrites.</summary>
    public nint Logs
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Uncertainty + Packed(States);
    }

    public nint RecordLength => Row(States + Outputs);

    public nint CovariancesLength => Packed(States) + Packed(Outputs);

    /// <summary>Where the <see cref="RoundingProbe"/> of a member with exact outputs lies among its roots.</summary>
    public nint Probe => States * States + Outputs * Outputs;

    public nint RootsLength => Probe + States;

    /// <summary>The entries before a row of a packed triangle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint Packed(nint row) => (row * (row + 1)) >> 1;

    /// <summary>These sizes, or those that the compiler knows where it does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public BankLayout Known<TStates, TOutputs>() where TStates : struct, ICount where TOutputs : struct, ICount =>
        new(TStates.Value > 0 ? TStates.Value : States, TOutputs.Value > 0 ? TOutputs.Value : Outputs);

    /// <summary>A row of [A a], or from <see cref="States"/> on, of [C b].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public nint Row(nint row) => Logs + 1 + row * (States + 1);
}
