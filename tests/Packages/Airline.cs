// Fits the airline model from the installed packages. The arguments are airline.csv, and "jit" or "aot".
using System.Runtime.CompilerServices;
using Riccati;
using Riccati.Forecasting;

double[] history = [.. File.ReadLines(args[0]).Skip(1).Select(line => Math.Log(double.Parse(line.Split(',')[1])))];
ArimaFit fit = Arima.Fit(history, new ArimaOrder(0, 1, 1), new SeasonalOrder(0, 1, 1, period: 12));

// Asking for MKL loads the second of the two assemblies that travel inside the package.
Console.WriteLine($"{RiccatiRuntime.VectorBits}-bit vectors, MKL {RiccatiRuntime.MklPath ?? "absent"}");
string mode = RuntimeFeature.IsDynamicCodeCompiled ? "jit" : "aot";
string found = $"{mode}: log L {fit.LogLikelihood:F2}, next {Math.Exp(fit.Forecast(1)[0].Value):F1}";
Console.WriteLine(found);
return found == $"{args[1]}: log L 244.70, next 450.4" ? 0 : 1;
