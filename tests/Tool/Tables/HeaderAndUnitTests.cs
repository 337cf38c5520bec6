using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class HeaderAndUnitTests
{
    private const string Rows = "2024-01-02,1.5,7,3,4\n2024-01-03,2.5,8,5,6\n";

    [Theory]
    [InlineData("Price,Close,High,Low,Open\nTicker,A,A,A,A\nDate,,,,", "Date,Close,High,Low,Open", "close")]
    [InlineData("Price,Close,Close,Low,Low\nTicker,A,B,A,B\nDate,,,,", "Date,Close A,Close B,Low A,Low B", "Close_A")]
    [InlineData(",N,,S,\ndate,in,out,in,out", "date,N in,N out,S in,S out", "n in")]
    [InlineData("TOA5,site\ntime,air,soil,rh,wind\nTS,C,C,%,m/s\n,Avg,Avg,Smp,Max", "time,air,soil,rh,wind", "air")]
    [InlineData("When,Sales,Sales,Cost,Cost\ndate,a,b,c,d", "date,a,b,c,d", "Sales a")]
    public void AHeaderMayHaveSeveralLines(string header, string names, string first)
    {
        Assert.Equal($"{names}\n{Rows}", Pipe($"{header}\n{Rows}", "read", "-").Text);
        Assert.EndsWith("2024-01-03,2.5\n", Pipe($"{header}\n{Rows}", "read", "-", "--column", first).Text);
    }

    [Theory]
    [InlineData("t,y\n1,47.6 °C\n2,\n3,-3 °C\n4,1200 °C\n")]
    [InlineData("t;y\n1;47,6kWh\n2;NA\n3;-3kWh\n4;1.200kWh\n")]
    [InlineData("t\ty\n1\t47.6\u00A0m³/h\n2\t\n3\t-3\u00A0m³/h\n4\t1.2e3\u00A0m³/h\n")]
    [InlineData("t,y,every\n1,47.6 µs,5min\n2,,5min\n3,-3 µs,5min\n4,1200 µs,5min\nTotal,1244.6 µs,\n")]
    [InlineData("t,y,when,seat\n1,47.6,1 May,1A\n2,,2 May,2A\n3,-3,3 May,3B\n4,1200,4 May,4A\n")]
    public void AUnitAfterEveryValueIsDropped(string saved) =>
        Assert.Equal("t,y\n1,47.6\n2,\n3,-3\n4,1200\n", Pipe(saved, "read", "-").Text);

    [Fact]
    public void ASingleColumnMayHaveAUnit() =>
        Assert.Equal("row,y\n1,5.5\n2,6\n3,7\n", Pipe("y\n5.5 kg\n6 kg\n7 kg\n", "read", "-").Text);

    [Theory]
    [InlineData("1.2 s")]
    [InlineData("950")]
    public void AValueInAnotherUnitIsRefused(string odd) =>
        Pipe($"t,y\n1,900 ms\n2,{odd}\n3,800 ms\n4,850 ms\n", "read", "-").Fails(1, "Line 3", "'ms'");

    [Theory]
    [InlineData("315.7 -99.99 317.5 410.2", "-99.99")]
    [InlineData("-12 30 -999 5", "-999")]
    [InlineData("0 250 -99.9 3", "-99.9")]
    [InlineData("3.2 9999.0 4.1 7", "9999")]
    [InlineData("950 999 970 800", null)]
    [InlineData("-99 -80 -95 40", null)]
    public void AValueThatLooksLikeAMarkerGetsANote(string values, string? marker)
    {
        string table = $"y\n{values.Replace(' ', '\n')}\n";
        string notes = Pipe(table, "read", "-").Error;
        Assert.Equal(marker is not null, notes.Contains($"give --missing {marker}", StringComparison.Ordinal));
        if (marker is not null)
        {
            Outcome outcome = Pipe(table, "read", "-", "--missing", marker);
            Assert.Equal((1, ""), (outcome.Text.Split(",\n").Length - 1, outcome.Error));
        }
    }

    [Fact]
    public void ANameMatchesInEitherFormOfUnicode() =>
        Assert.Equal("t,서울\n1,5\n", Pipe("t,a,서울\n1,4,5\n", "read", "-", "--column", "\u1109\u1165울").Text);
}
