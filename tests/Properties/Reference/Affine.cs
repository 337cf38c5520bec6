namespace Riccati.Tests;

/// <summary>The map from x to M x + offset + N z, with z unit normals: either half of a state-space model.</summary>
internal sealed record Affine(Real[][] Matrix, Real[] Offset, Real[][] Noise)
{
    /// <summary>The map from nothing to a Gaussian of this mean and factor.</summary>
    public static Affine Constant(Real[] mean, Real[][] factor) =>
        new(Make<Real[]>(mean.Length, _ => []), mean, factor);

    /// <summary>The map to M x, without noise.</summary>
    public static Affine Linear(Real[][] matrix) =>
        new(matrix, new Real[matrix.Length], Make<Real[]>(matrix.Length, _ => []));

    public int Size => Offset.Length;

    /// <summary>Whether some combination of the results has no noise, or none but for rounding.</summary>
    public bool HasSingularNoise => Noise[0].Length < Size || Noise.Any(row => row.All(weight => weight.IsBlank))
        || Enumerable.Range(0, Noise[0].Length).Any(j => Noise.All(row => !(row[j].RelativeSpread < 1e-3)));

    /// <summary>This map and then another, as one.</summary>
    public Affine Then(Affine next)
    {
        Real[][] carried = Product(next.Matrix, Noise);
        Real[][] noise = Make<Real[]>(next.Size, i => [.. carried[i], .. next.Noise[i]]);
        return new(
            Product(next.Matrix, Matrix),
            Make(next.Size, i => Dot(next.Matrix[i], Offset) + next.Offset[i]),
            noise[0].Length > next.Size ? Triangle(noise) : noise);
    }

    /// <summary>
    /// The distribution that this map keeps, by squaring it until it forgets its argument; null if it never does.
    /// </summary>
    public Affine? FixedPoint()
    {
        Affine power = this;
        for (int round = 0; round < 64 && double.IsFinite(power.Matrix[0][0].Value); round++, power = power.Then(power))
        {
            if (power.Matrix.All(row => row.All(entry => Math.Abs(entry.Value) < 1e-100)))
                return Constant(power.Offset, power.Noise);
        }

        return null;
    }

    /// <summary>A draw of the result, to make data from.</summary>
    public double[] Draw(double[] state, Random random)
    {
        double[] shocks = Make(Noise[0].Length, _ => random.Normal());
        return Make(Size, i => Offset[i].Value + Sum(Matrix[i], state) + Sum(Noise[i], shocks));

        static double Sum(Real[] weights, double[] values)
        {
            double sum = 0;
            for (int j = 0; j < weights.Length; j++)
                sum += weights[j].Value * values[j];
            return sum;
        }
    }
}
