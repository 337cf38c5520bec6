using System.Numerics;

namespace Riccati.Examples;

/// <summary>Where a track puts its aircraft at one scan.</summary>
internal readonly record struct Sighting(int Scan, double East, double North, bool IsTurning)
{
    public Complex Place => new(East, North);
}

/// <summary>Simulates aircraft that fly straight and turn by spells, and the radar at the origin.</summary>
internal sealed class Sky
{
    public const double ScanTime = 2, RangeError = 30, BearingError = 0.004, Reach = 25_000, Detection = 0.9;

    private readonly Random _random = new(1);
    private readonly (Complex Place, Complex Velocity, double Rate, int ScansLeft)[] _aircraft;
    private readonly int _falseEchoes;
    private readonly List<double> _echoErrors = [];

    public Sky(int aircraft, int falseEchoes)
    {
        _falseEchoes = falseEchoes;
        _aircraft = [.. Enumerable.Range(0, aircraft).Select(k => (
            Complex.FromPolarCoordinates(Between(0.6, 0.85) * Reach, Math.Tau * k / aircraft),
            -Complex.FromPolarCoordinates(Between(100, 160), Math.Tau * k / aircraft + Between(-0.8, 0.8)),
            0.0,
            _random.Next(10, 30)))];
    }

    /// <summary>For each scan, the place of each aircraft, with east as the real part.</summary>
    public List<Complex[]> Truth { get; } = [];

    /// <summary>For each scan, its false echoes.</summary>
    public List<Complex[]> Clutter { get; } = [];

    /// <summary>Moves the aircraft on, and returns the range and bearing of each echo, in order of bearing.</summary>
    public List<double[]> Scan()
    {
        foreach (ref var plane in _aircraft.AsSpan())
        {
            // A turn is towards the radar's side, which keeps the aircraft within its reach.
            if (--plane.ScansLeft == 0)
            {
                double side = Math.Sign((-plane.Place / plane.Velocity).Phase);
                plane.Rate = plane.Rate == 0 ? side * Between(0.04, 0.08) : 0;
                plane.ScansLeft = plane.Rate == 0 ? _random.Next(15, 35) : _random.Next(8, 18);
            }

            Complex turn = Complex.FromPolarCoordinates(1, plane.Rate * ScanTime);
            plane.Place += plane.Velocity * (plane.Rate == 0 ? ScanTime : (turn - 1) / new Complex(0, plane.Rate));
            plane.Velocity *= turn;
        }

        Truth.Add([.. _aircraft.Select(plane => plane.Place)]);
        Clutter.Add([.. Enumerable.Range(0, _falseEchoes)
            .Select(_ => Complex.FromPolarCoordinates(Reach * Math.Sqrt(Between(0, 1)), Between(0, Math.Tau)))]);
        return [.. Truth[^1].Where(_ => Between(0, 1) < Detection).Select(Echo).Concat(Clutter[^1])
            .Select(echo => (double[])[echo.Magnitude, echo.Phase]).OrderBy(echo => echo[1])];
    }

    /// <summary>Compares tracks with the truth, and throws if they are poor.</summary>
    public void Judge(Sighting[][] paths)
    {
        (int Scan, int Aircraft, double Miss)[] nearest = [.. paths.SelectMany(path => path).Select(Nearest)];
        (int Scan, int Aircraft, double Miss)[] held =
            [.. nearest.Where(pair => pair.Miss < 500).DistinctBy(pair => (pair.Scan, pair.Aircraft))];
        double share = (double)held.Length / (Truth.Count * _aircraft.Length);
        double stray = 1 - (double)held.Length / nearest.Length;
        double error = Math.Sqrt(held.Average(pair => pair.Miss * pair.Miss));
        double echoError = Math.Sqrt(_echoErrors.Average(miss => miss * miss));
        Console.WriteLine(
            $"{paths.Length} tracks hold {_aircraft.Length} aircraft for {100 * share:F0}% of the time, and "
            + $"{100 * stray:F1}% of their points are astray.");
        Console.WriteLine($"The tracks are off by {error:F0} m, and the echoes by {echoError:F0} m.");
        if (!(share > 0.9 && stray < 0.02 && error < echoError))
            throw new InvalidOperationException("The tracks have lost their aircraft.");
    }

    private (int Scan, int Aircraft, double Miss) Nearest(Sighting seen) => Truth[seen.Scan]
        .Select((place, k) => (seen.Scan, k, Miss: (place - seen.Place).Magnitude)).MinBy(pair => pair.Miss);

    private Complex Echo(Complex place)
    {
        Complex echo = Complex.FromPolarCoordinates(
            place.Magnitude + RangeError * Normal(), place.Phase + BearingError * Normal());
        _echoErrors.Add((echo - place).Magnitude);
        return echo;
    }

    private double Between(double least, double most) => least + (most - least) * _random.NextDouble();

    private double Normal() => Math.Sqrt(-2 * Math.Log(1 - Between(0, 1))) * Math.Cos(Between(0, Math.Tau));
}
