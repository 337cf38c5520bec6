namespace Riccati.Examples;

/// <summary>Finds and follows turning aircraft among false echoes, from a radar's ranges and bearings.</summary>
/// <remarks>
/// Every echo that nothing explains starts a candidate, in a bank. Most die at once. One that keeps finding echoes
/// becomes a track with two modes, straight and turning. States are east, north and their velocities, in metres and
/// seconds.
/// </remarks>
internal sealed class AirTraffic
{
    // The 99.9th percentile of chi-squared with two degrees of freedom.
    private const double GateSize = 13.8;
    private const int Slots = 512, HitsToConfirm = 5, CandidateMisses = 2, TrackMisses = 5;

    private static readonly double[] _anglePeriods = [0, Math.Tau];
    private static readonly double[,] _noise =
        { { Sky.RangeError * Sky.RangeError, 0 }, { 0, Sky.BearingError * Sky.BearingError } };

    private static readonly MotionModel _anyMotion = MotionModel.ConstantVelocity([100, 100]);
    private static readonly MotionModel[] _modes =
        [MotionModel.ConstantVelocity([0.1, 0.1]), MotionModel.CoordinatedTurn(20, 2e-4)];

    private readonly KalmanTrackerBank _candidates = new(states: 4, maxOutputs: 2, Slots);
    private readonly (int Hits, int Misses)[] _tallies = new (int, int)[Slots];
    private readonly List<Track> _tracks = [];
    private readonly KalmanGate _gate = new(maxOutputs: 2);

    public static void Run()
    {
        (var sky, var traffic) = (new Sky(aircraft: 16, falseEchoes: 100), new AirTraffic());
        for (int scan = 0; scan < 120; scan++)
        {
            List<double[]> echoes = sky.Scan();
            traffic.FollowTracks(echoes, scan);
            traffic.FollowCandidates(echoes);
        }

        Sighting[][] paths = [.. traffic._tracks.Select(track => track.Path.SkipLast(track.Misses).ToArray())];
        sky.Judge(paths);
        string plot = Repository.PathOf("artifacts/air-traffic.svg");
        File.WriteAllText(plot, SkyPlot.Draw(sky, paths));
        Console.WriteLine($"The plot is in {plot}");
    }

    private static void Radar(ReadOnlySpan<double> state, Span<double> reading) =>
        (reading[0], reading[1]) = (double.Hypot(state[0], state[1]), Math.Atan2(state[1], state[0]));

    /// <summary>Pairs owners with echoes, the best fit first, and takes those echoes off the list.</summary>
    private static Dictionary<int, double[]> Assign(
        List<(int Owner, double[] Echo, double LogDensity)> pairs, List<double[]> echoes)
    {
        Dictionary<int, double[]> chosen = [];
        foreach ((int owner, double[] echo, _) in pairs.OrderByDescending(pair => pair.LogDensity))
        {
            if (!chosen.ContainsKey(owner) && echoes.Remove(echo))
                chosen[owner] = echo;
        }

        return chosen;
    }

    private void FollowTracks(List<double[]> echoes, int scan)
    {
        Track[] live = [.. _tracks.Where(track => track.Misses < TrackMisses)];
        var options = new UnscentedOptions { AnglePeriods = _anglePeriods };
        List<(int, double[], double)> pairs = [];
        foreach ((int owner, Track track) in live.Index())
        {
            track.Filter.Predict(_modes, Sky.ScanTime);
            foreach (KalmanTracker mode in track.Filter.Modes)
            {
                mode.PrepareGateUnscented(_gate, Radar, _noise, options);
                foreach (double[] echo in echoes)
                {
                    if (_gate.Score(echo) is { SquaredDistance: < GateSize } score)
                        pairs.Add((owner, echo, score.LogDensity));
                }
            }
        }

        Dictionary<int, double[]> chosen = Assign(pairs, echoes);
        double[] x = new double[4], probabilities = new double[2];
        foreach ((int owner, Track track) in live.Index())
        {
            track.Misses = chosen.TryGetValue(owner, out double[]? echo) ? 0 : track.Misses + 1;
            if (echo is not null)
                track.Filter.UpdateUnscented(echo, Radar, _noise, options);
            track.Filter.GetState(x);
            track.Filter.GetProbabilities(probabilities);
            track.Path.Add(new(scan, x[0], x[1], IsTurning: probabilities[1] > 0.5));
        }
    }

    private void FollowCandidates(List<double[]> echoes)
    {
        _candidates.Predict(_anyMotion, [.. Enumerable.Repeat(Sky.ScanTime, Slots)]);
        int[] members = [.. Enumerable.Range(0, Slots).Where(_candidates.Contains)];
        double[] x = new double[4], predictions = new double[2 * Slots], slopes = new double[8 * Slots];
        foreach (int slot in members)
        {
            _candidates.GetState(slot, x);
            Radar(x, predictions.AsSpan(2 * slot, 2));
            double range = predictions[2 * slot], east = x[0] / range, north = x[1] / range;
            ((double[])[east, north, 0, 0, -north / range, east / range, 0, 0]).CopyTo(slopes, 8 * slot);
        }

        var jacobians = new MatrixView(slopes, Slots, 8);
        double[] distances = new double[echoes.Count * Slots], densities = new double[distances.Length];
        _candidates.GateExtended(
            new([.. echoes.SelectMany(echo => echo)], echoes.Count, 2), new(predictions, Slots, 2), jacobians, _noise,
            _anglePeriods, distances, densities);
        Dictionary<int, double[]> chosen = Assign(
            [.. Enumerable.Range(0, distances.Length).Where(k => distances[k] < GateSize)
                .Select(k => (k % Slots, echoes[k / Slots], densities[k]))],
            echoes);

        // A row of NaN leaves its member as it is.
        double[] innovations = [.. Enumerable.Repeat(double.NaN, 2 * Slots)];
        foreach ((int slot, double[] echo) in chosen)
        {
            innovations[2 * slot] = echo[0] - predictions[2 * slot];
            innovations[2 * slot + 1] = Math.IEEERemainder(echo[1] - predictions[2 * slot + 1], Math.Tau);
        }

        _candidates.UpdateExtended(new(innovations, Slots, 2), jacobians, _noise);
        foreach (int slot in members)
        {
            (int hits, int misses) = _tallies[slot];
            (hits, misses) = _tallies[slot] = chosen.ContainsKey(slot) ? (hits + 1, 0) : (hits, misses + 1);
            if (hits == HitsToConfirm)
                Confirm(slot);
            if (hits == HitsToConfirm || misses == CandidateMisses)
                _candidates.Remove(slot);
        }

        foreach (double[] echo in echoes.Take(Slots - _candidates.Count))
            Begin(echo[0], echo[1]);
    }

    // The errors lie along the beam and across it, and the velocity is unknown.
    private void Begin(double range, double bearing)
    {
        (double sin, double cos) = Math.SinCos(bearing);
        (double along, double across) = (Sky.RangeError, range * Sky.BearingError);
        double[,] factor =
        {
            { along * cos, -across * sin, 0, 0 }, { along * sin, across * cos, 0, 0 }, { 0, 0, 80, 0 }, { 0, 0, 0, 80 },
        };
        _tallies[_candidates.Add([range * cos, range * sin, 0, 0], CovarianceView.FromFactor(factor))] = (1, 0);
    }

    // The turning mode has a fifth state, the rate of turn.
    private void Confirm(int slot)
    {
        double[] x = new double[4], covariance = new double[16];
        _candidates.GetState(slot, x);
        _candidates.GetCovariance(slot, covariance);
        var wider = new double[5, 5];
        for (int k = 0; k < 16; k++)
            wider[k / 4, k % 4] = covariance[k];
        wider[4, 4] = 0.05 * 0.05;
        KalmanTracker[] modes =
            [new(x, CovarianceView.FromMatrix(new(covariance, 4, 4)), maxOutputs: 2), new([.. x, 0], wider, 2)];
        _tracks.Add(new(new(modes, new[,] { { 0.95, 0.05 }, { 0.1, 0.9 } }, [0.7, 0.3], sharedStates: 4)));
    }

    private sealed class Track(MultipleModelTracker filter)
    {
        public MultipleModelTracker Filter { get; } = filter;

        public List<Sighting> Path { get; } = [];

        public int Misses { get; set; }
    }
}
