using System.Collections;
using System.Globalization;

namespace Riccati.Tests;

/// <summary>Writes models and data with every digit, so that a failure can be made into a test.</summary>
internal static class Dump
{
    public static string Of(object? value) => value switch
    {
        double[,] matrix => Of(Make(matrix.GetLength(0), matrix.Row)),
        null or string => $"{value}",
        IFormattable number => number.ToString(null, CultureInfo.InvariantCulture),
        IEnumerable items => $"[{string.Join(", ", items.Cast<object?>().Select(Of))}]",
        _ => $"{{ {string.Join(", ", Fields(value))} }}",
    };

    private static IEnumerable<string> Fields(object value) =>
        from property in value.GetType().GetProperties()
        where property.CanWrite || value is ArimaOrder or SeasonalOrder
        let field = property.GetValue(value)
        where field is not null
        select $"{property.Name} = {(field is bool flag ? $"{flag}" : Of(field))}";
}
