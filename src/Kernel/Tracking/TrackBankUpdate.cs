using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A sensor as the members of a <see cref="TrackBank"/> see it.</summary>
internal unsafe struct TrackBankSensor
{
    /// <summary>C by rows; or if <see cref="IsExtended"/>, a row for each slot that holds all of its own C.</summary>
    public double* Observation;

    /// <summary>A row for each slot: its reading, its innovation or its prediction. It may be null.</summary>
    public double* Values;

    public nint ObservationStride, ValuesStride;
    public int Outputs;
    public bool IsExtended;
    public NoiseCache Noise;
    public double MostLoss;

    /// <summary>Whether the lanes can take this noise at all.</summary>
    public readonly bool SuitsLanes => CovarianceHalves.CanDecorrelate(Noise, MostLoss);

    /// <summary>Moves the rows of C and the values of one vector of members into the bank's lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Load<T>(in TrackBank bank, int slot, bool keepsRows) where T : unmanaged, ILanes<T>
    {
        nint n = bank.States;
        T* row = (T*)bank.Sensor;
        for (nint i = 0; i < Outputs; i++, row += n + 1)
        {
            if (Values is not null)
                bank.Gather(Values + i, ValuesStride, slot, row + n);
            for (nint k = 0; k < n && IsExtended; k++)
                bank.Gather(Observation + i * n + k, ObservationStride, slot, row + k);
            for (nint k = 0; k < n && !IsExtended && !keepsRows; k++)
                row[k] = T.Broadcast(Observation[i * ObservationStride + k]);
        }
    }
}

/// <summary>Gives each member of a <see cref="TrackBank"/> its own reading, one output at a time.</summary>
/// <remarks>The recursion is that of <see cref="CovarianceKernel{TLanes, TStates, THeight}"/>, across lanes.</remarks>
internal unsafe struct TrackBankUpdate : ILaneCall<bool>
{
    public TrackBank Bank;
    public TrackBankSensor Sensor;

    /// <summary>Null, or for each slot its squared distance and its log density, written where it is updated.</summary>
    public double* Scores;

    public bool Run<T>() where T : unmanaged, ILanes<T> => Bank.States switch
    {
        2 => Run<T, Count2>(),
        3 => Run<T, Count3>(),
        4 => Run<T, Count4>(),
        _ => Run<T, AnyCount>(),
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private bool Run<T, TStates>() where T : unmanaged, ILanes<T> where TStates : struct, ICount
    {
        nint n = TStates.Value > 0 ? TStates.Value : Bank.States;
        (int p, bool isDiagonal, bool suits) = (Sensor.Outputs, Sensor.Noise.IsDiagonal, Sensor.SuitsLanes);
        for (int i = 0; i < p; i++)
            suits &= (Bank.Variances[i] = Sensor.Noise.Covariance[i, i]) is > Rounding.Tiny and <= double.MaxValue;
        T* record = (T*)Bank.Records, rows = (T*)Bank.Sensor;
        byte* left = Bank.Left;
        for (int slot = 0; slot < Bank.Capacity; slot += T.Count, record += Bank.RecordLength, left++)
        {
            Sensor.Load<T>(Bank, slot, keepsRows: isDiagonal && slot > 0);
            T count = T.Zero;
            for (T* value = rows + n; value < rows + p * (n + 1); value += n + 1)
                count += T.Equal(*value, *value) & T.Broadcast(1);
            T wanted = T.LessThan(T.Zero, count * record[TrackBank.Form]);
            T taken = wanted & T.Equal(record[TrackBank.Form], T.Broadcast(suits ? TrackBank.HoldsCovariance : -1));
            if (T.Bits(taken) != 0 && !isDiagonal)
            {
                // As in a lone track, it is the innovations that are decorrelated.
                var state = LaneRow<T, TStates>.At((double*)(record + TrackBank.State), n);
                for (T* row = rows; !Sensor.IsExtended && row < rows + p * (n + 1); row += n + 1)
                    row[n] -= LaneRow<T, TStates>.At((double*)row, n).Dot(state, T.Zero);

                // With a value missing, the others need another factor of R.
                int height = (int)(n + 1) * T.Count;
                Sensor.Noise.Decorrelate(new(Bank.Sensor, height, p, height), Bank.Variances);
                for (T* value = rows + n; value < rows + p * (n + 1); value += n + 1)
                    taken &= T.Equal(*value, *value);
            }

            if (T.Bits(taken) != 0)
                taken = Take<T, TStates>(record, slot, count, taken);
            *left = (byte)T.Bits(wanted ^ taken);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly T Take<T, TStates>(T* record, int slot, T count, T taken)
        where T : unmanaged, ILanes<T>
        where TStates : struct, ICount
    {
        nint n = TStates.Value > 0 ? TStates.Value : Bank.States;
        T* state = record + TrackBank.State, before = state + n, source = before, weights = (T*)Bank.Sensor;
        T* next = (T*)Bank.Next, gains = (T*)Bank.Row;
        bool areErrors = Sensor.IsExtended || !Sensor.Noise.IsDiagonal;
        var mean = LaneRow<T, TStates>.Copy(areErrors ? null : (double*)state, n, (double*)next);
        T loss = record[TrackBank.Loss], squares = T.Zero, one = T.Broadcast(1), product = one;
        for (nint i = 0; i < Sensor.Outputs; i++, weights += n + 1, source = next + n)
        {
            var gain = LaneRow<T, TStates>.Copy(null, n, (double*)gains);
            T noise = T.Broadcast(Bank.Variances[i]), magnitude = T.Zero, seen = T.Equal(weights[n], weights[n]);
            for (nint k = 0; k < n; k++)
            {
                gain.Add(LaneRow<T, TStates>.At((double*)(source + k * n), n), weights[k]);
                magnitude = T.MultiplyAdd(weights[k] * before[k * n + k], weights[k], magnitude);
            }

            gain.Keep((double*)gains);
            var row = LaneRow<T, TStates>.At((double*)weights, n);
            T variance = row.Dot(gain, noise), inverse = seen & (one / variance);
            T error = seen & (weights[n] - row.Dot(mean, T.Zero));
            for (nint k = 0; k < n; k++)
            {
                var column = LaneRow<T, TStates>.Copy((double*)(source + k * n), n, (double*)(next + n + k * n));
                column.Add(gain, -(gains[k] * inverse));
                column.Keep((double*)(next + n + k * n));
            }

            mean.Add(gain, error * inverse);
            squares = T.MultiplyAdd(error * inverse, error, squares);
            loss += (seen & (magnitude * T.Broadcast(1 / Bank.Variances[i]))) + (magnitude - magnitude);
            product *= T.Select(seen, variance, one);
            taken &= IsInRange(product);
        }

        // The logarithm that a product needs now and then is left to the lone track.
        mean.Keep((double*)next);
        T total = record[TrackBank.Squares] + squares, all = record[TrackBank.Product] * product, zeros = total - total;
        for (nint k = 0; k < n; k++)
        {
            T entry = next[k] = areErrors ? next[k] + state[k] : next[k];
            zeros |= entry - entry;
        }

        taken &= IsInRange(all) & T.LessThan(loss + zeros, T.Broadcast(Sensor.MostLoss));
        TrackBank.Accept<T, TStates>(record, next, n, taken);
        record[TrackBank.Squares] = T.Select(taken, total, record[TrackBank.Squares]);
        record[TrackBank.Product] = T.Select(taken, all, record[TrackBank.Product]);
        record[TrackBank.Loss] = T.Select(taken, loss, record[TrackBank.Loss]);
        record[TrackBank.Observations] += taken & count;
        if (Scores is not null)
        {
            (next[0], next[1], *gains) = (squares, product, count);
            Score(slot, T.Bits(taken), T.Count);
        }

        return taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T IsInRange<T>(T product) where T : unmanaged, ILanes<T> =>
        T.LessThan(T.Broadcast(1e-280), product) & T.LessThan(product, T.Broadcast(1e280));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void Score(int slot, uint lanes, int width)
    {
        for (; lanes != 0; lanes &= lanes - 1)
        {
            int lane = int.TrailingZeroCount((int)lanes);
            var sums = new LikelihoodSums
            {
                Squares = Bank.Next[lane],
                Product = Bank.Next[width + lane],
                Observations = (long)Bank.Row[lane],
            };
            (Scores[2L * (slot + lane)], Scores[2L * (slot + lane) + 1]) = (sums.Squares, sums.LogLikelihood);
        }
    }
}
