using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The terms of a motion model for any time step, for one track or for one in each lane.</summary>
/// <remarks>
/// Each axis is a chain of integrators whose last is driven by white noise. A coordinated turn has two such axes, and
/// then the rate at which the velocity turns, which is a random walk. Matrices lie by rows, and only the entries that
/// are not always zero are written.
/// </remarks>
internal readonly unsafe struct Motion
{
    public readonly int Order, Axes, States;

    /// <summary>
    /// For a track that holds P, as padded columns: ones at the states that lie 0, 1 and 2 integrals from the noise,
    /// and then Q for a time step of 1.
    /// </summary>
    public readonly double* Tables;

    // One an axis, and then that of the turn rate.
    private readonly double* _densities;

    public Motion(ref Arena arena, ReadOnlySpan<double> densities, int order, bool turns)
    {
        (Order, Axes) = (order, densities.Length - (turns ? 1 : 0));
        int n = States = order * Axes + (turns ? 1 : 0), stride = Simd.Pad(n, TrackBelief.Lanes);
        _densities = arena.Take(densities.Length);
        Tables = arena.Take(n <= TrackBelief.MostStates ? stride * (n + 3) : 0);
        if (arena.IsMeasuring)
            return;
        densities.CopyTo(new(_densities, densities.Length));
        if (n > TrackBelief.MostStates || turns)
            return;
        for (int i = 0; i < n; i++)
            Tables[(order - 1 - i / Axes) * stride + i] = 1;
        WriteNoise(Lanes64.Broadcast(1), (Lanes64*)Tables + 3 * stride, stride);
    }

    public bool Turns => States > Order * Axes;

    // The Cholesky factors, row by row, of the noise of one axis over a step of 1 with a density of 1.
    private ReadOnlySpan<double> UnitRoot => Order == 2
        ? [0.57735026918962576, 0, 0.86602540378443865, 0.5]
        : [0.22360679774997897, 0, 0, 0.55901699437494742, 0.14433756729740644, 0,
            0.7453559924999299, 0.57735026918962576, 1.0 / 3];

    /// <summary>Whether an entry of A can be other than zero.</summary>
    public bool Links(int row, int column) => Turns ? row == column || (row < 4 && column >= 2)
        : column >= row && (column - row) % Axes == 0;

    /// <summary>Writes f(x) and its derivative A. A linear motion takes null for both x and f(x).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteTransition<T>(T time, T* state, T* next, T* transition) where T : unmanaged, ILanes<T>
    {
        if (Turns)
        {
            T held = time;
            for (int lane = 0; lane < T.Count; lane++)
            {
                Turn(((double*)&held)[lane], new((double*)state + lane, T.Count), new((double*)next + lane, T.Count),
                    new((double*)transition + lane, T.Count));
            }

            return;
        }

        T half = time * time * T.Broadcast(0.5);
        for (nint i = 0, n = States, axes = Axes; i < n; i++, transition += n + 1)
        {
            *transition = T.Broadcast(1);
            if (i + axes < n)
                transition[axes] = time;
            if (i + 2 * axes < n)
                transition[2 * axes] = half;
            if (state is null)
                continue;
            T sum = i + axes < n ? T.MultiplyAdd(state[i + axes], time, state[i]) : state[i];
            next[i] = i + 2 * axes < n ? T.MultiplyAdd(state[i + 2 * axes], half, sum) : sum;
        }
    }

    /// <summary>Writes Q, both triangles.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteNoise<T>(T time, T* noise, nint stride) where T : unmanaged, ILanes<T>
    {
        // For states a and b integrals from the noise, Q / q is t^(a + b + 1) / (a! b! (a + b + 1)).
        ReadOnlySpan<double> weights = [1, 1.0 / 2, 1.0 / 6, 1.0 / 2, 1.0 / 3, 1.0 / 8, 1.0 / 6, 1.0 / 8, 1.0 / 20];
        nint axes = Axes, last = Order - 1;
        T first = time;
        for (int a = 0; a <= last; a++, first *= time)
        {
            T power = first;
            for (int b = 0; b <= last; b++, power *= time)
            {
                T share = power * T.Broadcast(weights[3 * a + b]);
                T* entry = noise + ((last - a) * stride + last - b) * axes;
                for (nint axis = 0; axis < axes; axis++, entry += stride + 1)
                    *entry = share * T.Broadcast(_densities[axis]);
            }
        }

        if (Turns)
            noise[4 * stride + 4] = time * T.Broadcast(_densities[2]);
    }

    /// <summary>Writes a lower triangular Q½.</summary>
    public void WriteRoot(double time, in Block root)
    {
        double scale = Math.Sqrt(time);
        if (Turns)
            root[4, 4] = scale * Math.Sqrt(_densities[2]);
        for (int i = Order - 1; i >= 0; i--, scale *= time)
        {
            for (int axis = 0; axis < Axes; axis++)
            {
                for (int j = 0; j <= i; j++)
                    root[i * Axes + axis, j * Axes + axis] =
                        scale * UnitRoot[i * Order + j] * Math.Sqrt(_densities[axis]);
            }
        }
    }

    // With u = w t, the position moves by t sin u / u along the velocity and t (1 - cos u) / u across it. Both come
    // from the half angle, so that neither cancels as the path straightens.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Turn(double time, LaneEntries state, LaneEntries next, LaneEntries matrix)
    {
        double east = state[2], north = state[3], angle = state[4] * time, square = angle * angle;
        (double halfSine, double halfCosine) = Math.SinCos(0.5 * angle);
        double halfSinc = square < Rounding.Tiny ? 1 : 2 * halfSine / angle, sinc = halfSinc * halfCosine;
        double sine = 2 * halfSine * halfCosine, cosine = 1 - 2 * halfSine * halfSine;
        double along = time * sinc, across = time * halfSine * halfSinc;
        double alongSlope = time * time * (square > 0.01 ? (cosine - sinc) / angle
            : -angle / 3 * (1 - square / 10 * (1 - square / 28 * (1 - square / 54 * (1 - square / 88)))));
        double acrossSlope = time * time * (sinc - 0.5 * halfSinc * halfSinc);

        (next[0], next[1]) = (state[0] + along * east - across * north, state[1] + across * east + along * north);
        (next[2], next[3], next[4]) = (cosine * east - sine * north, sine * east + cosine * north, state[4]);
        matrix[0] = matrix[6] = matrix[24] = 1;
        (matrix[2], matrix[3], matrix[4]) = (along, -across, alongSlope * east - acrossSlope * north);
        (matrix[7], matrix[8], matrix[9]) = (across, along, acrossSlope * east + alongSlope * north);
        (matrix[12], matrix[13], matrix[14]) = (cosine, -sine, -time * next[3]);
        (matrix[17], matrix[18], matrix[19]) = (sine, cosine, time * next[2]);
    }
}

/// <summary>A motion's step as matrices, in zeroed memory.</summary>
internal unsafe struct MotionStep(ref Arena arena, int states)
{
    public NoiseCache Noise = new(arena.Take(NoiseCache.LengthOf(states)));

    private readonly double* _transition = arena.Take((long)states * states), _next = arena.Take(states);

    public TrackMove Write(in Motion motion, double timeStep, double* state)
    {
        Noise.Take(motion, timeStep);
        motion.WriteTransition(Lanes64.Broadcast(timeStep), (Lanes64*)state, (Lanes64*)_next, (Lanes64*)_transition);
        return new() { Transition = _transition, Stride = motion.States, Prediction = _next };
    }
}
