using OxyPlot;

namespace Riccati.Perf;

/// <summary>The cost of a step by each method of <see cref="KalmanFilter"/>.</summary>
internal static class StateSpaceReport
{
    private const int Outputs = 2;

    private static readonly int[] Sizes = [2, 4, 8, 16, 32, 64, 128, 256];

    private static readonly (KalmanMethod Method, string Name, string Colour)[] Methods =
    [
        (KalmanMethod.Kalman, "Full", Charts.Red),
        (KalmanMethod.SquareRoot, "Square root", Charts.Amber),
        (KalmanMethod.Hessenberg, "Hessenberg", Charts.Green),
        (KalmanMethod.Chandrasekhar, "Chandrasekhar", Charts.Blue),
        (KalmanMethod.Auto, "Auto", Charts.Grey),
    ];

    public static void Write(TextWriter text, string folder, string machine)
    {
        text.WriteLine($"""

            ## State-space methods

            ![Cost per step](state-space.svg)

            Nanoseconds a step of a dense stationary model with {Outputs} outputs, with the gain never frozen.

            | States | {string.Join(" | ", Methods.Select(method => method.Name))} |
            |--:|--:|--:|--:|--:|--:|
            """);
        List<double[]> rows = [];
        foreach (int states in Sizes)
        {
            StateSpaceModel model = StudyModels.Random(states, Outputs, period: 1);
            rows.Add(StudyModels.StepNanoseconds(
                [.. Methods.Select(one => model.CreateFilter(new() { Method = one.Method, SteadyState = false }))],
                0.1));
            text.WriteLine($"| {states} | {string.Join(" | ", rows[^1].Select(time => $"{time:N0}"))} |");
        }

        PlotModel plot = Charts.OfSteps($"A step of a state-space filter: {machine}");
        foreach ((int i, (KalmanMethod method, string name, string colour)) in Methods.Index())
        {
            plot.AddLine(name, colour, isDashed: method == KalmanMethod.Auto,
                Sizes.Zip(rows, (states, times) => new DataPoint(states, times[i])));
        }

        plot.Save(Path.Combine(folder, "state-space.svg"));
    }
}
