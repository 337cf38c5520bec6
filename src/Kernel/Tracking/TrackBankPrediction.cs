using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Lets each member of a <see cref="TrackBank"/> move for its own time.</summary>
/// <remarks>The products skip the zeros of A. The proof that P is sound is that of <see cref="TrackBelief"/>.</remarks>
internal unsafe struct TrackBankPrediction : ILaneCall<bool>
{
    public TrackBank Bank;
    public Motion Motion;

    /// <summary>One a slot; NaN leaves a member as it is.</summary>
    public double* TimeSteps;

    public bool Run<T>() where T : unmanaged, ILanes<T>
    {
        int n = Bank.States;
        new Span<double>(Bank.Noise, n * n * T.Count).Clear();
        int* link = Bank.Links;
        for (int i = 0; i < n; i++)
        {
            for (int k = 0; k < n; k++)
            {
                if (Motion.Links(i, k))
                    *link++ = k;
            }

            *link++ = -1;
        }

        return n switch
        {
            2 => Run<T, Count2>(),
            3 => Run<T, Count3>(),
            4 => Run<T, Count4>(),
            _ => Run<T, AnyCount>(),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private bool Run<T, TStates>() where T : unmanaged, ILanes<T> where TStates : struct, ICount
    {
        nint n = TStates.Value > 0 ? TStates.Value : Bank.States;
        T* record = (T*)Bank.Records, next = (T*)Bank.Next, pivots = (T*)Bank.Pivots;
        byte* left = Bank.Left;
        for (int slot = 0; slot < Bank.Capacity; slot += T.Count, record += Bank.RecordLength, left++)
        {
            if (slot + T.Count > Bank.Capacity)
                Bank.Gather(TimeSteps, 1, slot, pivots);
            T time = slot + T.Count > Bank.Capacity ? *pivots : T.Load(TimeSteps + slot);
            T wanted = T.Equal(time, time) & T.LessThan(T.Zero, record[TrackBank.Form]);
            T taken = wanted & T.Equal(record[TrackBank.Form], T.Broadcast(TrackBank.HoldsCovariance));
            if (T.Bits(taken) != 0)
            {
                time &= taken;
                Motion.WriteTransition(time, record + TrackBank.State, next, (T*)Bank.Transition);
                Motion.WriteNoise(time, (T*)Bank.Noise, n);
                Propagate<T, TStates>(record + TrackBank.State + n, n);
                if (TStates.Value > 0)
                    SmallPivots.Find<T, TStates>(next + n, n, pivots);
                else
                    LaneCholesky.Factor((T*)Bank.Triangle, (int)n, 0, pivots);
                for (nint i = 0; i < n; i++)
                    taken &= T.LessThan(T.Broadcast(Rounding.Tiny), pivots[i] + (next[i] - next[i]));
                TrackBank.Accept<T, TStates>(record, next, n, taken);
                record[TrackBank.Loss] = T.Select(taken, T.Zero, record[TrackBank.Loss]);
            }

            *left = (byte)T.Bits(wanted ^ taken);
        }

        return true;
    }

    /// <summary>Writes the lower triangle of A P A' + Q, and for the proof, the same less D / MostLoss.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Propagate<T, TStates>(T* covariance, nint n)
        where T : unmanaged, ILanes<T>
        where TStates : struct, ICount
    {
        n = TStates.Value > 0 ? TStates.Value : n;
        T* transition = (T*)Bank.Transition, noise = (T*)Bank.Noise, result = (T*)Bank.Next + n;
        T* packed = (T*)Bank.Triangle, moved = (T*)Bank.Row, weights = transition;
        int* link = Bank.Links;
        for (nint i = 0; i < n; i++, link++, weights += n, noise += n, result += n)
        {
            var row = LaneRow<T, TStates>.Copy(null, n, (double*)moved);
            T magnitude = T.Zero, sum = T.Zero;
            for (nint k; (k = *link) >= 0; link++)
            {
                T weight = weights[k];
                row.Add(LaneRow<T, TStates>.At((double*)(covariance + k * n), n), weight);
                magnitude = T.MultiplyAdd(weight * weight, covariance[k * n + k], magnitude);
            }

            row.Keep((double*)moved);
            int* other = Bank.Links;
            T* others = transition;
            for (nint j = 0; j <= i; j++, other++, others += n)
            {
                sum = noise[j];
                for (nint k; (k = *other) >= 0; other++)
                    sum = T.MultiplyAdd(others[k], moved[k], sum);
                result[j] = sum;
                if (TStates.Value == 0)
                    *packed++ = sum;
            }

            *(TStates.Value == 0 ? packed - 1 : (T*)Bank.Pivots + i) = TrackBelief.LessMargin(sum, magnitude);
        }
    }
}
