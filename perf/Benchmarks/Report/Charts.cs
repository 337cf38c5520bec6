using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;
using Riccati.Cli;

namespace Riccati.Perf;

/// <summary>The look of the report's charts.</summary>
internal static class Charts
{
    // Okabe and Ito's colours, which readers with any colour vision can tell apart.
    public const string Red = "#D55E00", Green = "#009E73", Blue = "#0072B2", Amber = "#E69F00", Grey = "#555555";

    private const double Width = 900;

    public static PlotModel Create(string title) => new()
    {
        Title = title,
        TitleFontSize = 15,
        TitlePadding = 12,
        Background = OxyColors.White,
        DefaultFont = "sans-serif",
        DefaultFontSize = 13,
    };

    /// <summary>A log-log chart of the cost of a step against the number of states.</summary>
    public static PlotModel OfSteps(string title)
    {
        PlotModel plot = Create(title);
        plot.Legends.Add(new Legend { LegendPosition = LegendPosition.TopLeft, LegendLineSpacing = 6 });
        plot.Axes.Add(Logarithmic(AxisPosition.Bottom, "States"));
        plot.Axes.Add(Logarithmic(AxisPosition.Left, "Nanoseconds a step"));
        return plot;
    }

    public static LogarithmicAxis Logarithmic(AxisPosition position, string title) => new()
    {
        Position = position,
        StringFormat = "#,0.###",
        Title = title,
        AxisTitleDistance = 12,
        MajorGridlineStyle = LineStyle.Solid,
        MajorGridlineColor = OxyColors.Gainsboro,
        MinimumPadding = 0.03,
        MaximumPadding = 0.03,
    };

    public static void AddLine(
        this PlotModel plot, string title, string colour, bool isDashed, IEnumerable<DataPoint> points)
    {
        var line = new LineSeries
        {
            Title = title,
            Color = OxyColor.Parse(colour),
            MarkerFill = OxyColor.Parse(colour),
            MarkerType = MarkerType.Circle,
            LineStyle = isDashed ? LineStyle.Dash : LineStyle.Solid,
        };
        line.Points.AddRange(points);
        plot.Series.Add(line);
    }

    public static void Save(this IPlotModel plot, string path, double height = 520)
    {
        using var page = new SvgPage(File.Create(path), Width, height);
        plot.Update(updateData: true);
        plot.Render(page, new(0, 0, Width, height));
        page.Complete();
        page.Flush();
    }
}
