using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Scores every detection of a scan against every member of a <see cref="TrackBank"/>.</summary>
/// <remarks>
/// F is factored once for a vector of members, and each detection then costs the solve of <see cref="Gate"/>. The
/// lanes that are left get NaN.
/// </remarks>
internal unsafe struct TrackBankGate : ILaneCall<bool>
{
    public TrackBank Bank;
    public TrackBankSensor Sensor;

    /// <summary>The detections, a stride apart; and null, or the period of each value.</summary>
    public double* Detections, Periods;

    public nint Stride;
    public int Count;

    /// <summary>A row for each detection and a column for each slot. The densities may be null.</summary>
    public double* Distances, LogDensities;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run<T>() where T : unmanaged, ILanes<T>
    {
        // A detection with a value missing needs another factor of F.
        bool suits = Sensor.SuitsLanes && new Block(Detections, Sensor.Outputs, Count, (int)Stride).IsFinite();
        T* record = (T*)Bank.Records;
        byte* left = Bank.Left;
        for (int slot = 0; slot < Bank.Capacity; slot += T.Count, record += Bank.RecordLength, left++)
        {
            Sensor.Load<T>(Bank, slot, keepsRows: slot > 0);
            T taken = T.Equal(record[TrackBank.Form], T.Broadcast(suits ? TrackBank.HoldsCovariance : -1))
                & Project(record + TrackBank.State);
            taken &= Score(slot, taken);
            *left = (byte)T.Bits(T.LessThan(T.Zero, record[TrackBank.Form]) ^ taken);
        }

        return true;
    }

    /// <summary>Leaves F½ in the triangle and the prediction after each row of C. Returns the sound lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly T Project<T>(T* state) where T : unmanaged, ILanes<T>
    {
        nint n = Bank.States;
        T* rows = (T*)Bank.Sensor, weights = rows, packed = (T*)Bank.Triangle;
        T loss = T.Zero;
        for (nint i = 0; i < Sensor.Outputs; i++, weights += n + 1)
        {
            var gain = LaneRow<T, AnyCount>.Copy(null, n, Bank.Row);
            T magnitude = T.Zero;
            for (nint k = 0; k < n; k++)
            {
                gain.Add(LaneRow<T, AnyCount>.At((double*)(state + n + k * n), n), weights[k]);
                magnitude = T.MultiplyAdd(weights[k] * state[n + k * n + k], weights[k], magnitude);
            }

            for (nint j = 0; j <= i; j++)
            {
                *packed++ = gain.Dot(
                    LaneRow<T, AnyCount>.At((double*)(rows + j * (n + 1)), n),
                    T.Broadcast(Sensor.Noise.Covariance[i, j]));
            }

            if (!Sensor.IsExtended)
            {
                weights[n] = LaneRow<T, AnyCount>.At((double*)weights, n)
                    .Dot(LaneRow<T, AnyCount>.At((double*)state, n), T.Zero);
            }

            double noise = Sensor.Noise.Covariance[i, i];
            loss += magnitude * T.Broadcast(noise > Rounding.Tiny ? 1 / noise : double.NaN) + (weights[n] - weights[n]);
        }

        return T.LessThan(loss, T.Broadcast(Sensor.MostLoss))
            & LaneCholesky.Factor((T*)Bank.Triangle, Sensor.Outputs, Tolerances.Cancellation, (T*)Bank.Pivots);
    }

    /// <summary>Returns the lanes whose distances are all finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly T Score<T>(int slot, T taken) where T : unmanaged, ILanes<T>
    {
        nint p = Sensor.Outputs, n = Bank.States;
        for (int lane = 0; lane < T.Count && LogDensities is not null; lane++)
        {
            var sums = new LikelihoodSums { Observations = p };
            for (nint i = 0; i < p; i++)
                sums.AddVariance(Bank.Pivots[i * T.Count + lane]);
            Bank.Next[lane] = sums.LogLikelihood;
        }

        // Adding this and taking it away rounds to a whole number.
        T whole = T.Broadcast(6755399441055744), center = LogDensities is null ? T.Zero : *(T*)Bank.Next;
        T start = T.Select(taken, T.Zero, T.Broadcast(double.NaN)), zeros = T.Zero;
        T* standardized = (T*)Bank.Row;
        double* detection = Detections;
        for (nint row = 0; row < (nint)Count * Bank.Capacity; row += Bank.Capacity, detection += Stride)
        {
            T distance = start;
            T* factor = (T*)Bank.Triangle, prediction = (T*)Bank.Sensor + n;
            for (nint i = 0; i < p; i++, prediction += n + 1)
            {
                T rest = T.Broadcast(detection[i]) - *prediction;
                if (Periods is not null && Periods[i] != 0)
                {
                    T period = T.Broadcast(Periods[i]);
                    rest = T.NegatedMultiplyAdd(rest / period + whole - whole, period, rest);
                }

                for (nint j = 0; j < i; j++)
                    rest = T.NegatedMultiplyAdd(*factor++, standardized[j], rest);
                standardized[i] = rest *= *factor++;
                distance = T.MultiplyAdd(rest, rest, distance);
            }

            zeros |= distance - distance;
            Bank.Scatter(distance, Distances + row, slot);
            if (LogDensities is not null)
                Bank.Scatter(T.MultiplyAdd(distance, T.Broadcast(-0.5), center), LogDensities + row, slot);
        }

        return T.Equal(zeros, T.Zero);
    }
}
