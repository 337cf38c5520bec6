namespace Riccati.Kernel;

// The variance that the unknowns lend to P.
internal unsafe partial struct Unknowns
{
    /// <summary>
    /// For each output that sees the unknowns, lends P a variance in that direction. The triangle must be empty.
    /// </summary>
    /// <remarks>
    /// An output with no variance but that of u would have an infinite weight. A variance added to an infinite one
    /// changes nothing, and makes F as large as asked. The scale is in the output's units; 0 leaves it in those of u.
    /// The noises are the deviations that the process noise gives the states.
    /// </remarks>
    public readonly Substitution Lend<TLanes>(in Block observation, double* values, double* scales, double* noises)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int p = observation.Rows, d = Columns.Columns, left = d;
        Block array = _rotated.Corner(p + d, d), result = _substitution.Corner(d, 2 * d + 1);
        Weights.Multiply<TLanes>(array.Window(0, 0, p, d), observation, Columns, _magnitudes);
        for (int j = 0; j < d; j++)
            array[p + j, j] = result[j, 1 + j] = 1;

        for (int i = 0; i < p && left > 0; i++)
        {
            if (double.IsNaN(values[i]) || !Weights.Concentrate(array.Slice(0, left), i))
                continue;
            double* direction = array.Column(--left);
            double deviation = scales[i] > 0 ? Math.Sqrt(scales[i]) / Math.Abs(direction[i]) : 1;

            // Without a scale it matches the loans before it, whose rounding error would otherwise bury it.
            for (int j = left + 1; j < d && scales[i] == 0; j++)
                deviation = Math.Max(deviation, _magnitudes[j] * Math.Abs(array[i, j] / direction[i]));

            // Given those before it, an output that is nearly parallel to them has as little noise as it has weight.
            Block residual = _next.Slice(left, 1);
            observation.Window(i, 0, 1, observation.Columns).TransposeTo(residual);
            double whole = Vectors<TLanes>.DotMagnitude(residual.Data, noises, residual.Rows);
            for (int j = left + 1; j < d; j++)
                Vectors<TLanes>.AddScaled(residual.Data, _next.Column(j), -array[i, j], residual.Rows);
            double own = Vectors<TLanes>.DotMagnitude(residual.Data, noises, residual.Rows);
            deviation *= own > Tolerances.VanishedWeight * whole && own < Tolerances.WellResolved * whole
                ? own / whole
                : 1;
            Vectors<TLanes>.Scale(residual.Data, residual.Data, 1 / direction[i], residual.Rows);
            for (int k = 0; k < d; k++)
                result[k, 2 * d - left] = direction[p + k] * deviation;
            _magnitudes[left] = deviation;
        }

        return new(result.Slice(0, 1), result.Slice(d + 1, d - left), result.Slice(1, d));
    }
}
