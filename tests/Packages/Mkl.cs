// Filters with and without the MKL that its packages brought. With "ilp64" it is a host that chooses 64-bit integers.
using System.Runtime.InteropServices;
using Riccati;

Console.WriteLine($"MKL: {RiccatiRuntime.MklPath} {string.Join(" ", RiccatiRuntime.MklProblems)}");
if (RiccatiRuntime.MklPath?.StartsWith(AppContext.BaseDirectory, StringComparison.Ordinal) != true)
    return 1;

// The search has run, and must have left the layers open.
bool wide = args is ["ilp64"];
if (wide && SetInterfaceLayer(1) != 1)
    return 2;

var terms = new StateSpaceTerms
{
    Transition = new[,] { { 0.9, 0.3, 0 }, { 0, 0.5, 0.2 }, { 0.1, 0, -0.4 } },
    ProcessNoise = CovarianceView.FromDiagonal([1, 2, 3]),
    Observation = new double[,] { { 1, 0, 1 } },
    ObservationNoise = CovarianceView.FromDiagonal([0.5]),
};
var model = new StateSpaceModel(terms, InitialState.Known([0, 0, 0], CovarianceView.FromDiagonal([1, 1, 1])));
double native = LogLikelihood(MklUse.Always), managed = LogLikelihood(MklUse.Never);
Console.WriteLine($"log L {native} with MKL, and {managed} without");

// MKL loads its core at its first call, and from then on keeps its layers.
bool called = File.ReadAllText("/proc/self/maps").Contains("libmkl_core", StringComparison.Ordinal);
return called && Math.Abs(native - managed) < 1e-11 && SetInterfaceLayer(wide ? 0 : 1) == (wide ? 1 : 0) ? 0 : 3;

double LogLikelihood(MklUse use)
{
    KalmanFilter filter = model.CreateFilter(new KalmanOptions { Mkl = use });
    for (int t = 0; t < 10; t++)
        filter.Update([Math.Sin(t)]);
    return filter.Likelihood.LogLikelihood;
}

[DllImport("mkl_rt", EntryPoint = "MKL_Set_Interface_Layer")]
static extern int SetInterfaceLayer(int layer);
