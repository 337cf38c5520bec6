using System.Runtime.CompilerServices;
namespace Riccati.Tests;

/// <summary>Jointly Gaussian variables, and the two things that a filter does to them: map and condition.</summary>
/// <remarks>
/// The factor is never squared, so the exact value loses half as many digits as a covariance would. Diffuse states are
/// the exact limit: an output that depends on an unknown is spent on it.
/// </remarks>
internal static class Gaussian
{
    /// <summary>The results of a map of the first variables, followed by the variables that are kept.</summary>
    /// <param name="variables">What is mapped, which does not change.</param>
    /// <param name="map">The map.</param>
    /// <param name="keep">The first variable to keep.</param>
    /// <param name="roundings">The rounding errors that the twins get in each weight, as in any product.</param>
    /// <param name="factorRoundings">The same for each entry of the factor, relative to the terms of its row.</param>
    public static Variable[] Map(Variable[] variables, Affine map, int keep, double roundings, double factorRoundings)
    {
        int count = map.Size + variables.Length - keep, old = variables.FirstOrDefault()?.Noise.Length ?? 0;

        // A filter's factor is square, so its errors can raise the rank of a singular one.
        int width = Math.Max(old + map.Noise[0].Length, count);
        double[] sizes = Make(variables.Length, j => Largest(variables[j].Noise));
        Real[] one = [1];
        return Make(count, i => i < map.Size
            ? Combine(map.Matrix[i], 0, map.Offset[i], map.Noise[i])
            : Combine(one, keep + i - map.Size, 0, []));

        Variable Combine(Real[] weights, int first, Real mean, Real[] ownNoise)
        {
            Real[] noise = new Real[width], unknown = new Real[variables.FirstOrDefault()?.Unknown.Length ?? 0];
            ownNoise.CopyTo(noise, old);
            (double size, var terms) = (Largest(ownNoise), new double[unknown.Length]);
            mean = mean.Rounded(roundings * Math.Abs(mean.Value));
            for (int j = 0; j < weights.Length; j++)
            {
                if (weights[j].IsBlank)
                    continue;
                Real weight = weights[j].Rounded(roundings * Math.Abs(weights[j].Value));
                mean += weight * variables[first + j].Mean;
                AddMultiple(noise, weight, variables[first + j].Noise);
                AddMultiple(unknown, weight, variables[first + j].Unknown);
                size += Math.Abs(weight.Value) * sizes[first + j];
                for (int k = 0; k < terms.Length; k++)
                    terms[k] += Math.Abs(weight.Value * variables[first + j].Unknown[k].Value);
            }

            Round(noise, factorRoundings * size);
            for (int k = 0; k < unknown.Length; k++)
                unknown[k] = Cleaned(unknown[k].Rounded(roundings * terms[k]), terms[k]);
            return new(mean, noise, unknown);
        }
    }

    /// <summary>The same variables, on a square factor if theirs has grown much wider.</summary>
    public static Variable[] Narrowed(Variable[] variables)
    {
        if (variables[0].Noise.Length < 2 * variables.Length)
            return variables;
        Real[][] factor = Triangle(Make(variables.Length, i => variables[i].Noise));
        return Make(variables.Length, i => new Variable(variables[i].Mean, factor[i], variables[i].Unknown));
    }

    /// <summary>The other variables, given the value of the first. Their arrays are used up.</summary>
    /// <param name="variables">What is conditioned.</param>
    /// <param name="value">The value of the first.</param>
    /// <param name="pivot">Its standard deviation, or the weight of the unknown that it is spent on.</param>
    public static Variable[] Condition(Variable[] variables, Real value, out Real pivot)
    {
        Variable seen = variables[0];
        Variable[] rest = variables[1..];
        Real innovation = value - seen.Mean;
        if (seen.IsDetermined)
        {
            // Once the output depends on the first normal alone, it gives that normal's value.
            Reflect(seen.Noise, 0, Make(rest.Length, i => rest[i].Noise));
            pivot = seen.Noise[0];
            Real normal = innovation / pivot;
            return Array.ConvertAll(rest, x => new Variable(x.Mean + x.Noise[0] * normal, x.Noise[1..], x.Unknown));
        }

        // Likewise it gives the first unknown, but in terms of the normals.
        for (int k = 1; k < seen.Unknown.Length; k++)
            RotateUnknowns(variables, k);
        Real inverse = 1 / (pivot = seen.Unknown[0]);
        return Array.ConvertAll(rest, x =>
        {
            AddMultiple(x.Noise, -x.Unknown[0] * inverse, seen.Noise);
            return new Variable(x.Mean + x.Unknown[0] * inverse * innovation, x.Noise, x.Unknown[1..]);
        });
    }

    /// <summary>Moves the first variable's weight from an unknown to the first. Rotations keep small weights.</summary>
    private static void RotateUnknowns(Variable[] variables, int k)
    {
        Real[] seen = variables[0].Unknown;
        if (seen[k].IsBlank)
            return;
        Real length = Norm([seen[0], seen[k]]), cos = seen[0] / length, sin = seen[k] / length;
        foreach (Real[] u in variables.Select(x => x.Unknown))
            (u[0], u[k]) = (Sum(cos * u[0], sin * u[k]), Sum(cos * u[k], -sin * u[0]));

        static Real Sum(Real a, Real b) => Cleaned(a + b, Math.Abs(a.Value) + Math.Abs(b.Value));
    }

    /// <summary>A weight that cancels exactly becomes zero, unless that is more than rounding to a twin.</summary>
    private static Real Cleaned(Real weight, double terms) =>
        weight.IsZero && weight.Spread < 1e-10 * terms ? 0 : weight;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Largest(Real[] row)
    {
        double largest = 0;
        foreach (ref readonly Real entry in row.AsSpan())
            largest = double.MaxNative(largest, entry.Size);
        return largest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Round(Real[] row, double size)
    {
        for (int i = 0; i < row.Length && size > 0; i++)
            row[i] = row[i].Rounded(size);
    }
}
