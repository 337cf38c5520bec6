using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Runs the Chandrasekhar recursion along one AR-filtered series, from h = 0, until it ends or the gain converges.
/// </summary>
/// <remarks>
/// Each value is replaced by its innovation, and what is left of h is taken off the values that follow. Up to four
/// vectors of h, v and Y stay in registers, where a step waits only for one division and one multiply-add.
/// </remarks>
internal static unsafe class ChandrasekharRun<T> where T : unmanaged, ILanes<T>
{
    // The steps between tests of convergence. As many variances can be multiplied without overflow.
    private const int Stretch = 8;

    /// <summary>Returns the steps taken. <paramref name="work"/> holds h, and has the room of the state.</summary>
    /// <remarks>Entry i first matters i steps later, so a filter that ends with the values needs ever fewer.</remarks>
    public static nint Run(
        ref ArmaState s, double* values, double* variances, nint count, double* work, bool ends, out bool converged) =>
        ((s.StationarySize + T.Count - 1) / T.Count) switch
        {
            1 => InRegisters<Count1>(ref s, values, variances, count, out converged),
            2 => InRegisters<Count2>(ref s, values, variances, count, out converged),
            3 => InRegisters<Count3>(ref s, values, variances, count, out converged),

            // With only sixteen registers, twelve vectors of state spill, and lose to the pass over memory.
            4 when T.Count == 8 => InRegisters<Count4>(ref s, values, variances, count, out converged),
            _ => InMemory(ref s, values, variances, count, work, ends, out converged),
        };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static nint InRegisters<TVectors>(
        ref ArmaState s, double* values, double* variances, nint count, out bool converged)
        where TVectors : struct, ICount
    {
        T v0 = Load<TVectors>(s.Gain, 0), v1 = Load<TVectors>(s.Gain, 1), v2 = Load<TVectors>(s.Gain, 2),
            v3 = Load<TVectors>(s.Gain, 3);
        T y0 = Load<TVectors>(s.Increment, 0), y1 = Load<TVectors>(s.Increment, 1);
        T y2 = Load<TVectors>(s.Increment, 2), y3 = Load<TVectors>(s.Increment, 3);
        T h0 = T.Zero, h1 = T.Zero, h2 = T.Zero, h3 = T.Zero;

        // Y[0] and h[0] are kept as scalars too, so that the next division does not wait for a trip through a vector.
        // f is kept negated, which gives -ρ without a change of sign on that same path.
        double negated = -s.Variance, head = T.First(y0), prediction = 0, squares = 0, product = 1;
        nint t = 0;
        bool done = false;

        // The product is folded in outside the loop, since a call inside it would spill every register.
        while (t < count && !done && product < 1e100)
        {
            for (nint end = Math.Min(t + Stretch, count); t < end; t++)
            {
                double ratio = head / negated, variance = -negated;
                negated = double.MultiplyAddEstimate(ratio, -head, negated);
                double error = values[t] - prediction, scaled = error * (1 / variance);
                values[t] = error;
                variances[t] = variance;
                squares = double.MultiplyAddEstimate(error, scaled, squares);
                product *= variance;
                y0 = T.Shift(y0, y1);
                h0 = T.Shift(h0, h1);
                head = double.MultiplyAddEstimate(ratio, T.First(v0), T.First(y0));
                prediction = double.MultiplyAddEstimate(scaled, T.First(v0), T.First(h0));
                T minusRho = T.Broadcast(ratio), u = T.Broadcast(scaled);
                Advance(ref h0, ref v0, ref y0, h0, y0, minusRho, u);
                if (TVectors.Value > 1)
                    Advance(ref h1, ref v1, ref y1, T.Shift(h1, h2), T.Shift(y1, y2), minusRho, u);
                if (TVectors.Value > 2)
                    Advance(ref h2, ref v2, ref y2, T.Shift(h2, h3), T.Shift(y2, y3), minusRho, u);
                if (TVectors.Value > 3)
                    Advance(ref h3, ref v3, ref y3, T.Shift(h3, T.Zero), T.Shift(y3, T.Zero), minusRho, u);
            }

            T sum = TVectors.Value > 1 ? y0 * y0 + y1 * y1 : y0 * y0;
            done = ArmaStep<T>.HasConverged(TVectors.Value > 2 ? sum + y2 * y2 + y3 * y3 : sum, negated);
        }

        Store<TVectors>(ref s, values + t, 0, h0, v0, y0);
        Store<TVectors>(ref s, values + t, 1, h1, v1, y1);
        Store<TVectors>(ref s, values + t, 2, h2, v2, y2);
        Store<TVectors>(ref s, values + t, 3, h3, v3, y3);
        (s.Variance, converged) = (-negated, done);
        s.Sums.Squares += squares;
        s.Sums.AddVariance(product);
        return t;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static nint InMemory(
        ref ArmaState s, double* values, double* variances, nint count, double* state, bool ends, out bool converged)
    {
        nint size = s.StationarySize, t = 0, reach = ends ? count : int.MaxValue;
        double* gain = s.Gain, increment = s.Increment;
        Vectors<T>.Clear(state, ArmaState.Room((int)size));
        Lanes64 variance = Lanes64.Broadcast(s.Variance), squares = Lanes64.Zero, product = Lanes64.Broadcast(1);
        bool done = false;
        while (t + 1 < count && !done && Lanes64.First(product) < 1e50)
        {
            nint length = Math.Min(size, reach - t);
            for (nint end = Math.Min(t + 2 * Stretch, count - 1); t < end; t += 2)
            {
                var pair = new ChandrasekharPair<Lanes64>(gain, increment, variance);
                Lanes64 first = Lanes64.Load(values + t), second = Lanes64.Load(values + t + 1);
                pair.Innovate(state, gain, ref first, ref second);
                Lanes64 u1 = first * pair.FirstInverse, u2 = second * pair.SecondInverse;
                Lanes64.Store(first, values + t);
                Lanes64.Store(second, values + t + 1);
                Lanes64.Store(variance, variances + t);
                Lanes64.Store(pair.SecondVariance, variances + t + 1);
                squares += Lanes64.MultiplyAdd(first, u1, second * u2);
                product *= variance * pair.SecondVariance;
                variance = pair.NextVariance;
                ArmaChandrasekhar<Lanes64, T>.AdvanceTwice(state, gain, increment, pair, u1, u2, length);
            }

            done = ArmaStep<T>.HasConverged(Vectors<T>.Squares(increment, size), Lanes64.First(variance));
        }

        if (t == count - 1)
        {
            Lanes64 error = Lanes64.Load(values + t) - Lanes64.Load(state), scaled = error / variance;
            Lanes64.Store(error, values + t);
            Lanes64.Store(variance, variances + t++);
            squares += error * scaled;
            product *= variance;
            ArmaChandrasekhar<Lanes64, T>.AdvanceState(state, gain, Lanes64.Zero, gain, scaled, size);
            variance = ArmaChandrasekhar<Lanes64, T>.AdvanceGain(gain, increment, variance, size);
        }

        Vectors<T>.Subtract(state, values + t, size);
        (s.Variance, converged) = (Lanes64.First(variance), done);
        s.Sums.Squares += Lanes64.First(squares);
        s.Sums.AddVariance(Lanes64.First(product));
        return t;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Advance(ref T h, ref T v, ref T y, T shiftedH, T shiftedY, T minusRho, T u)
    {
        h = T.MultiplyAdd(v, u, shiftedH);
        y = T.MultiplyAdd(minusRho, v, shiftedY);
        v = T.MultiplyAdd(minusRho, shiftedY, v);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Load<TVectors>(double* source, int vector) where TVectors : struct, ICount =>
        vector < TVectors.Value ? T.Load(source + vector * T.Count) : T.Zero;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<TVectors>(ref ArmaState s, double* values, int vector, T h, T v, T y)
        where TVectors : struct, ICount
    {
        if (vector >= TVectors.Value)
            return;
        T.Store(T.Load(values + vector * T.Count) - h, values + vector * T.Count);
        T.Store(v, s.Gain + vector * T.Count);
        T.Store(y, s.Increment + vector * T.Count);
    }
}
