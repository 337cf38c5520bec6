namespace Riccati.Tests;

/// <summary>Random state-space models: about half of them ordinary, and the rest hard in some way.</summary>
internal static class StateSpaceCases
{
    /// <summary>A model of any kind and size.</summary>
    public static StateSpaceCase Any(Random random)
    {
        StateSpaceCase model = random.NextDouble() switch
        {
            < 0.08 => Structural(random),
            < 0.12 => Harmonics(random),
            < 0.15 => ManyOutputs(random),
            < 0.21 => Arma(random),
            _ => Sized(random, random.Size(40), random.Pick(1, 1, 1, 1, 2, 2, 3, random.Size(9))),
        };
        if (model.Seasons.Length > 1 || !random.Chance(0.15))
            return model;
        double share = random.Pick(0.2, 0.6);
        return model with { Seasons = Make(random.Pick(2, 2, 3, 4, 7), _ => model.DrawTerms(random, share)) };
    }

    /// <summary>A model with constant terms, of a given size.</summary>
    public static StateSpaceCase Sized(Random random, int n, int p)
    {
        StateSpaceCase model = Ordinary(random, n, p);
        for (int i = random.Pick(0, 0, 0, 1, 1, 2); i > 0; i--)
            model = random.Pick(Hardships)(random, model);
        return random.Chance(0.15) ? InOddUnits(random, model) : model;
    }

    public static (string Shape, double[,] Matrix) Transition(Random random, int n, double radius)
    {
        double[] polynomial = ArmaCase.Polynomial(random, n, 0.9 / Math.Sqrt(n));
        (string shape, double[,] matrix) = random.Next(7) switch
        {
            0 => ("sparse", random.Normals(n, n, density: 2.0 / n)),
            1 => ("diagonal", Matrices.Of(n, n, (i, j) => i == j ? random.Between(-1, 1) : 0)),
            2 => ("triangular", Matrices.Of(n, n, (i, j) => i > j ? 0 : random.Between(-1, 1) / (i == j ? 1 : n))),
            3 => ("companion", Matrices.Of(n, n, (i, j) => j == 0 ? polynomial[i] : j == i + 1 ? 1 : 0)),
            4 => ("companion by rows", Matrices.Of(n, n, (i, j) => i == 0 ? polynomial[j] : i == j + 1 ? 1 : 0)),
            _ => ("dense", random.Normals(n, n)),
        };
        double scale = matrix.SpectralRadius() is > 0 and var found ? radius / found : 1;
        scale = shape == "sparse" ? Math.Min(scale, 4) : scale;

        // A companion matrix keeps its ones when each coefficient is scaled by the power of its lag.
        return (shape, matrix.With((i, j) => matrix[i, j]
            * (!shape.StartsWith('c') ? scale : Math.Pow(scale, shape == "companion" ? i + 1 - j : j + 1 - i))));
    }

    /// <summary>A diffuse level and harmonics. If they are slow, the first rows can barely tell them apart.</summary>
    public static StateSpaceCase Harmonics(int period, double[] stateNoise, double outputNoise, double[] truth)
    {
        int n = truth.Length;
        var terms = new Terms
        {
            A = Matrices.Of(n, n, (i, j) => (i + 1) / 2 != (j + 1) / 2 ? 0
                : i == j ? double.CosPi((i + 1) / 2 * 2.0 / period)
                : (j - i) * double.SinPi((i + 1) / 2 * 2.0 / period)),
            C = Matrices.Of(1, n, (_, j) => j == 0 ? 1 : j % 2),
            Q = Covariance.Of(stateNoise),
            R = Covariance.Of([outputNoise]),
        };
        return new($"harmonics of {period}", terms, truth, Covariance.Of(new double[n]))
        {
            Diffuse = [.. Enumerable.Range(0, n)],
            Rows = period,
        };
    }

    private static Func<Random, StateSpaceCase, StateSpaceCase>[] Hardships =>
    [
        SingularNoise, ExactOutputs, ExactOutputs, NoNoise, PreciseSensors, ParallelSensors, UnevenNoise, LargeRoot,
        LargeRoot, RandomWalks, VagueStart, KnownConstant, GrowingState,
    ];

    private static StateSpaceCase Ordinary(Random random, int n, int p)
    {
        (string shape, double[,] transition) = Transition(random, n, random.Between(0.3, 0.98));
        int inputs = random.Pick(n, n, 1, Math.Min(n, 2), random.Next(1, n + 2));
        var terms = new Terms
        {
            A = transition,
            B = inputs != n || random.Chance(0.2) ? random.Normals(n, inputs) : null,
            C = p <= n && random.Chance(0.3) ? Matrices.Of(p, n, (i, j) => i == j ? 1 : 0) : random.Normals(p, n),
            Q = Covariance.Draw(random, inputs, inputs, random.Pick(1, random.Decades(-1, 0.5))),
            R = Covariance.Draw(random, p, p, random.Pick(1, random.Decades(-1, 0.5))),
            StateOffset = random.Chance(0.3) ? random.Normals(n) : null,
            OutputOffset = random.Chance(0.3) ? random.Normals(p) : null,
        };
        double start = random.NextDouble(), diffuse = start > 0.9 ? 1 : start > 0.8 ? 0.4 : 0;
        Covariance spread = Covariance.Draw(random, n, random.Pick(n, n, n, random.Next(n + 1)));
        return new(shape, terms, random.Normals(n), start < 0.4 ? null : spread)
        {
            Diffuse = [.. Enumerable.Range(0, n).Where(_ => random.Chance(diffuse))],
        };
    }

    private static StateSpaceCase ManyOutputs(Random random)
    {
        int p = random.Pick(12, 15, 16, 17, 24, 33);
        StateSpaceCase model = Ordinary(random, random.Next(1, 5), p);
        return model.Also("many outputs", new() { R = Covariance.Of(Make(p, _ => random.Decades(-2, 1))) }) with
        {
            Rows = 20,
        };
    }

    /// <summary>An ARMA model, periodic or not. Its covariance tends to a singular one.</summary>
    private static StateSpaceCase Arma(Random random)
    {
        int n = random.Chance(0.15) ? random.Pick(20, 24, 33, 34) : random.Size(40);
        int lags = random.Count(n), period = random.Pick(1, 1, 2, 2, 3);
        Terms Season(int _)
        {
            double[] ar = ArmaCase.Polynomial(random, n, 0.9 / n), ma = ArmaCase.Polynomial(random, lags - 1, 0.7);
            return new()
            {
                A = Matrices.Of(n, n, (i, j) => j == 0 ? ar[i] : j == i + 1 ? 1 : 0),
                B = Matrices.Of(n, 1, (i, _) => i == 0 ? 1 : -ma.ElementAtOrDefault(i - 1)),
                C = Matrices.Of(1, n, (_, j) => j == 0 ? 1 : 0),
                Q = Covariance.Of([random.Pick(1, 1, 25, random.Decades(-2, 2))]),
            };
        }

        return new("ARMA", Season(0), new double[n], null) { Seasons = period == 1 ? [new()] : Make(period, Season) };
    }

    /// <summary>A trend of up to three differences and a seasonal pattern, whose weights are whole numbers.</summary>
    private static StateSpaceCase Structural(Random random)
    {
        int trend = random.Next(1, 4), n = trend + random.Pick(0, 0, 1, 3, 3, 6, 11);
        var terms = new Terms
        {
            A = Matrices.Of(n, n, (i, j) => i < trend ? (j == i || (j == i + 1 && j < trend) ? 1 : 0)
                : i == trend ? (j >= trend ? -1 : 0)
                : j == i - 1 ? 1 : 0),
            C = Matrices.Of(1, n, (_, j) => j == 0 || j == trend ? 1 : 0),
            Q = Covariance.Of(Make(n, i => i <= trend && random.Chance(0.7) ? random.Decades(-4, 0) : 0)),
            R = Covariance.Of([random.Chance(0.85) ? random.Decades(-2, 1) : 0]),
        };
        double[] mean = random.Normals(n);
        mean[0] *= random.Pick(1, 1, 1e3, 1e9);
        return new("structural", terms, mean, Covariance.Draw(random, n, n, random.Pick(1, 1, 1e3)))
        {
            Diffuse = random.Chance(0.6) ? [.. Enumerable.Range(0, n)] : [],
        };
    }

    private static StateSpaceCase Harmonics(Random random)
    {
        int n = 1 + 2 * random.Pick(1, 2, 3, 3, 4, 4, 5, 6, random.Next(7, 11)), period = random.Pick(24, 52, 100, 168);
        double noise = random.Pick(0, 1e-6, 1e-3);
        return Harmonics(period, Make(n, i => i == 0 ? 0.01 : noise), random.Decades(-1, 1), random.Normals(n));
    }

    private static StateSpaceCase SingularNoise(Random random, StateSpaceCase model) => model.Also(
        "singular Q", new() { Q = Covariance.Draw(random, model.Shared.Q!.Size, random.Next(model.Shared.Q.Size)) });

    private static StateSpaceCase ExactOutputs(Random random, StateSpaceCase model) => model.Also(
        "singular R", new() { R = Covariance.Draw(random, model.Outputs, random.Pick(0, random.Next(model.Outputs))) });

    /// <summary>Each output uses up a dimension of the start, until one is predicted exactly.</summary>
    private static StateSpaceCase NoNoise(Random random, StateSpaceCase model) => model.Also("Q = R = 0", new()
    {
        Q = Covariance.Draw(random, model.Shared.Q!.Size, 0),
        R = Covariance.Draw(random, model.Outputs, 0),
    }) with
    {
        Spread = Covariance.Draw(random, Make(model.States, _ => random.Decades(-1, 1)), model.States),
    };

    private static StateSpaceCase PreciseSensors(Random random, StateSpaceCase model) => model.Also(
        "precise sensors", new() { R = Covariance.Draw(random, model.Outputs, model.Outputs, random.Decades(-9, -2)) });

    private static StateSpaceCase ParallelSensors(Random random, StateSpaceCase model)
    {
        double angle = random.Decades(-10, -2);
        double[,] c = model.Shared.C!;
        return model.Also("nearly parallel sensors", new()
        {
            C = c.With((_, j) => c[0, j] + angle * random.Normal()),
            R = Covariance.Draw(random, model.Outputs, model.Outputs, angle),
        });
    }

    private static StateSpaceCase UnevenNoise(Random random, StateSpaceCase model) => model.Also("uneven Q", new()
    {
        Q = model.Shared.Q!.Scaled(Make(model.Shared.Q.Size, _ => random.Decades(-6, 4))),
    });

    private static StateSpaceCase LargeRoot(Random random, StateSpaceCase model)
    {
        double radius = random.Pick(0.999, 0.99999, 1, 1, 1.01, 1.05, 1.3);
        (string shape, double[,] transition) = Transition(random, model.States, radius);

        // Rounding decides whether a root of about 1 has a stationary start, so that is never asked.
        model = radius < 1 || (radius > 1 && random.Chance(0.1)) ? model : model.Started(random);
        return model.Also($"now {shape} of radius {radius}", new() { A = transition });
    }

    private static StateSpaceCase RandomWalks(Random random, StateSpaceCase model) =>
        model.Started(random).Also("now the identity", new() { A = Matrices.Identity(model.States) });

    private static StateSpaceCase VagueStart(Random random, StateSpaceCase model) => model.Also("vague", new()) with
    {
        Spread = Covariance.Draw(
            random, Make(model.States, _ => random.Chance(0.8) ? random.Decades(3, 7) : 1), model.States),
    };

    /// <summary>The last state is a huge known constant, which the outputs see through a tiny weight.</summary>
    private static StateSpaceCase KnownConstant(Random random, StateSpaceCase model)
    {
        double size = random.Pick(1e6, 1e10, 1e15);
        return Isolated(random, model, $"constant of {size:G1}", root: 1, mean: size, deviation: 0, weight: 1 / size);
    }

    private static StateSpaceCase GrowingState(Random random, StateSpaceCase model) => Isolated(random, model,
        "unobserved growing state", root: random.Pick(1.01, 1.3, 2), mean: 1, deviation: random.Pick(0, 1), weight: 0);

    /// <summary>Makes the last state one that moves alone.</summary>
    private static StateSpaceCase Isolated(
        Random random, StateSpaceCase model, string kind, double root, double mean, double deviation, double weight)
    {
        (int last, Terms old) = (model.States - 1, model.Shared);
        double[] units = Make(model.States, i => i == last ? deviation : 1);
        model = model.Started(random);
        return model.Also(kind, new()
        {
            A = old.A!.With((i, j) => i < last && j < last ? old.A![i, j] : i == j ? root : 0),
            B = old.B?.With((i, j) => old.B[i, j] * units[i]),
            C = old.C!.With((i, j) => j < last ? old.C![i, j] : weight),
            Q = old.B is null ? old.Q!.Scaled(units) : null,
        }) with
        {
            Mean = [.. model.Mean[..last], mean],
            Spread = model.Spread!.Scaled(units),
            Diffuse = [.. model.Diffuse.Where(i => i < last)],
            StateUnits = [.. model.StateUnits[..last], mean],
        };
    }

    private static StateSpaceCase InOddUnits(Random random, StateSpaceCase model)
    {
        double range = random.Pick(1, 2.5, 6, 15), common = random.Pick(1, 1, random.Decades(-50, 50));
        double Unit(int _) => common * (random.Chance(0.5) ? random.Decades(-range, range) : 1);
        return model.Also("odd units", new()).Scaled(Make(model.States, Unit), Make(model.Outputs, Unit));
    }

    private static StateSpaceCase Also(this StateSpaceCase model, string kind, Terms terms) =>
        model with { Kind = $"{model.Kind}, {kind}", Shared = terms.Over(model.Shared) };

    private static StateSpaceCase Started(this StateSpaceCase model, Random random) =>
        model with { Spread = model.Spread ?? Covariance.Draw(random, model.States, model.States) };
}
