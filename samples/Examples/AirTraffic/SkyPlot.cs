using System.Numerics;

namespace Riccati.Examples;

/// <summary>Draws the radar's screen as SVG.</summary>
internal static class SkyPlot
{
    private const int Center = 320, Radius = 305, ClutterScans = 15;
    private const string Straight = "#1f66b0", Turning = "#e0661a", Truth = "#d5dae0", Clutter = "#8b939e";

    public static string Draw(Sky sky, Sighting[][] paths)
    {
        string Steps(bool isTurning) => string.Concat(
            from path in paths
            from step in path.Zip(path.Skip(1))
            where step.Second.IsTurning == isTurning
            select $"M{Point(step.First.Place)} {Point(step.Second.Place)}");

        string truth = string.Concat(
            sky.Truth[0].Select((_, k) => "M" + string.Join(' ', sky.Truth.Select(scan => Point(scan[k])))));
        string rings = string.Concat(Enumerable.Range(1, 5).Select(ring =>
            $"""<circle cx="{Center}" cy="{Center}" r="{Radius * ring / 5}" fill="none" stroke="#e6e9ed"/>"""));
        (string Color, double Width, string Path, string Key, string Label)[] layers =
        [
            (Clutter, 2, Dots(sky.Clutter.TakeLast(ClutterScans).SelectMany(scan => scan)), "m12 0h0",
                $"False echoes of {ClutterScans} scans"),
            (Truth, 7, truth, "h24", "True path"),
            (Straight, 1.8, Steps(isTurning: false), "h24", "Track, probably straight"),
            (Turning, 1.8, Steps(isTurning: true), "h24", "Track, probably turning"),
            ("#333a44", 7, Dots(paths.SelectMany(path => path.TakeLast(1)).Select(end => end.Place)), "m12 0h0",
                "End of a track"),
        ];
        string drawn = string.Join('\n', layers.Select((layer, i) => $"""
            <path stroke="{layer.Color}" stroke-width="{layer.Width}" d="{layer.Path}M660 {40 + 26 * i}{layer.Key}"/>
            <text x="696" y="{44 + 26 * i}" fill="#333a44">{layer.Label}</text>
            """));
        return $"""
            <svg xmlns="http://www.w3.org/2000/svg" width="900" height="640" viewBox="0 0 900 640" fill="none"
            stroke-linecap="round" stroke-linejoin="round" font-family="Helvetica, Arial, sans-serif" font-size="13">
            <rect width="900" height="640" fill="white"/>
            {rings}
            {drawn}
            <text x="660" y="190" fill="#333a44">The rings lie {Sky.Reach / 5000} km apart.</text>
            </svg>

            """;
    }

    private static string Dots(IEnumerable<Complex> places) =>
        string.Concat(places.Select(place => $"M{Point(place)}h0"));

    private static string Point(Complex place) =>
        $"{Center + Radius * place.Real / Sky.Reach:F1},{Center - Radius * place.Imaginary / Sky.Reach:F1}";
}
