using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Riccati.Kernel;

/// <summary>
/// The members of a bank of ARIMA filters: in lanes while they are plain, and each apart while it is not.
/// </summary>
/// <remarks>
/// A gap takes a member out of its lane, and it returns once it has forgotten the gap. So it costs its neighbours
/// nothing. Every member has room for that, which is never touched, and so never resident, if it has no gap.
/// </remarks>
internal readonly unsafe struct ArmaBank<T> where T : unmanaged, ILanes<T>
{
    private readonly ArmaShape _shape;
    private readonly double* _lanes, _coefficients, _apart;
    private readonly nint _blockLength, _apartLength;
    private readonly int _blocks, _size;

    /// <summary>Lays out the lanes and, in an arena of its own, the room for stepping apart.</summary>
    public ArmaBank(ref Arena arena, ref Arena apart, in ArmaShape shape, int capacity)
    {
        (_shape, _size, _blocks) = (shape, shape.States, (capacity + T.Count - 1) / T.Count);
        Arena member = default;
        LayOut(ref member, out _);
        (_blockLength, _apartLength) = ((nint)ArmaBlock<T>.Length(_size), (nint)member.Used);

        // One more block holds the lanes that must come through a step unchanged.
        _lanes = arena.Take((_blocks + 1L) * _blockLength);
        _coefficients = arena.Take((long)capacity * shape.Coefficients);
        _apart = apart.Take((long)capacity * _apartLength);
    }

    /// <summary>Takes in a filter that is past its start. The host lends the members its scratch.</summary>
    public void Import(int member, in ArmaState s, ReadOnlySpan<double> coefficients, double noise, in ArmaState host)
    {
        coefficients.CopyTo(new(Coefficients(member), coefficients.Length));
        Block(member / T.Count).Import(member % T.Count, s, noise);
        if (s.IsPlain)
            return;
        ref ArmaState apart = ref SetApart(member, host);
        apart.CopyFrom<T>(s);
        apart.Policy = ArmaPolicy.Cheapest;
    }

    /// <summary>Copies a member into a state that has its coefficients, and its covariance attached.</summary>
    public void Export(int member, ref ArmaState s)
    {
        if (IsApart(member))
            s.CopyFrom<T>(Apart(member));
        else
            Block(member / T.Count).Export(member % T.Count, ref s);
    }

    public void Clear(int member) => Block(member / T.Count).Clear(member % T.Count);

    /// <summary>Whether a gap has been so long that the member starts afresh, which it cannot do here.</summary>
    public bool HasRestarted(int member) => IsApart(member) && Apart(member).IsStarting;

    /// <summary>Compares each value with its prediction, and takes it if asked.</summary>
    /// <param name="values">One value a member.</param>
    /// <param name="idle">True for a member that stays as it is; or empty.</param>
    /// <param name="innovations">Three numbers a member, or null.</param>
    /// <param name="update">Whether to take the values.</param>
    /// <param name="host">A filter that lends its scratch.</param>
    /// <returns>Whether a value was too large, and whether a member has restarted.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (bool Refused, bool Restarted) Run(
        ReadOnlySpan<double> values, ReadOnlySpan<bool> idle, double* innovations, bool update, in ArmaState host)
    {
        // Up to a megabyte stays in the cache from one step to the next.
        bool refusedAny = false, restarted = false, prefetch = update && _blocks * _blockLength > 1 << 17;
        double* staged = stackalloc double[3 * Simd.MaxCount], predictions = staged + T.Count;
        double* variances = predictions + T.Count;
        fixed (double* source = values)
        {
            for (int first = 0; first < values.Length; first += T.Count)
            {
                ArmaBlock<T> block = Block(first / T.Count);
                if (prefetch && first / T.Count + 2 < _blocks)
                    Block(first / T.Count + 2).Prefetch();
                int members = Math.Min(T.Count, values.Length - first);
                bool stages = members < T.Count || !idle.IsEmpty;
                for (int lane = 0; stages && lane < T.Count; lane++)
                {
                    staged[lane] = lane >= members ? 0
                        : !idle.IsEmpty && idle[first + lane] ? double.PositiveInfinity
                        : source[first + lane];
                }

                T value = T.Load(stages ? staged : source + first), limit = T.Broadcast(ArmaState.LargestValue);
                if (innovations is not null)
                {
                    T.Store(block.Predict(out T variance), predictions);
                    T.Store(variance, variances);
                    for (int lane = 0; lane < members; lane++)
                        Write(innovations, first + lane, source[first + lane], predictions[lane], variances[lane]);
                }

                T refused = T.LessThan(limit, T.Abs(value)) | T.Equal(limit, T.Abs(value));
                refusedAny |= T.Bits(refused) != 0;
                uint apart = block.ApartLanes();
                if (update)
                    apart |= Step(block, first, value, refused, host);
                if (apart != 0)
                    restarted |= RunApart(first, apart, update ? apart & ~T.Bits(refused) : 0, source, innovations);
            }
        }

        return (refusedAny, restarted);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Write(double* innovations, long member, double value, double prediction, double variance)
    {
        innovations += 3 * member;
        (innovations[0], innovations[1], innovations[2]) = (prediction, value - prediction, variance);
    }

    // Returns a bit for each lane that has met a gap, and has left the step to be taken apart.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint Step(ArmaBlock<T> block, int first, T value, T refused, in ArmaState host)
    {
        uint occupied = T.Bits(block.Occupied()), leaving = occupied & ~T.Bits(T.Equal(value, value));
        if (leaving != 0)
            leaving = Leave(block, first, leaving, host);
        if ((occupied & ~leaving & ~T.Bits(refused)) == 0)
            return leaving;
        if (T.Bits(refused) == 0)
        {
            block.Step(value);
            return leaving;
        }

        ArmaBlock<T> saved = Block(_blocks);
        saved.CopyFrom(block, refused);
        block.Step(T.Select(refused, T.Zero, value));
        block.CopyFrom(saved, refused);
        return leaving;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private uint Leave(ArmaBlock<T> block, int first, uint gaps, in ArmaState host)
    {
        gaps &= ~T.Bits(block.Filling());
        for (uint lanes = gaps; lanes != 0; lanes &= lanes - 1)
        {
            int lane = (int)uint.TrailingZeroCount(lanes);
            ref ArmaState s = ref SetApart(first + lane, host);
            s.SetCoefficients(Coefficients(first + lane));
            block.Export(lane, ref s);
            block.MarkApart(lane);
        }

        return gaps;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private bool RunApart(int first, uint lanes, uint stepping, double* values, double* innovations)
    {
        ArmaBlock<T> block = Block(first / T.Count);
        bool restarted = false;
        for (; lanes != 0; lanes &= lanes - 1)
        {
            int lane = (int)uint.TrailingZeroCount(lanes), member = first + lane;
            if (stepping != 0 && member + 2 < (_blocks - 1) * T.Count && IsApart(member + 2))
                Prefetch(member + 2);
            ref ArmaState s = ref Apart(member);
            double noise = block.NoiseVarianceOf(lane), prediction = ArmaStep<T>.Predict(s, out double variance);
            if (innovations is not null)
                Write(innovations, member, values[member], prediction, variance * noise);
            if ((stepping >> lane & 1) == 0)
                continue;
            if (double.IsNaN(values[member]))
                ArmaStep<T>.Skip(ref s);
            else
                ArmaStep<T>.Observe(ref s, values[member]);
            restarted |= s.IsStarting;
            if (s.IsPlain)
                block.Import(lane, s, noise);
        }

        return restarted;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Prefetch(int member)
    {
        for (nint i = 0; Sse.IsSupported && i < Math.Min(_apartLength, 512); i += 8)
            Sse.Prefetch0(_apart + member * _apartLength + i);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ref ArmaState SetApart(int member, in ArmaState host)
    {
        var arena = new Arena(_apart + member * _apartLength);
        ref ArmaState s = ref Apart(member);
        s = LayOut(ref arena, out double* covariance);
        s.ClearFrom<T>(s.Transition);
        s.AttachCovariance(covariance, host);
        return ref s;
    }

    private ArmaState LayOut(ref Arena arena, out double* covariance)
    {
        arena.Take<ArmaState>(1);
        var s = new ArmaState(ref arena, _shape);
        covariance = arena.Take(s.CovarianceLength(T.Count));
        return s;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsApart(int member) => (Block(member / T.Count).ApartLanes() >> (member % T.Count) & 1) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref ArmaState Apart(int member) => ref *(ArmaState*)(_apart + member * _apartLength);

    private double* Coefficients(int member) => _coefficients + (long)member * _shape.Coefficients;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ArmaBlock<T> Block(int index) => new(_lanes + index * _blockLength, _size);
}
