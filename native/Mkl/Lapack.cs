using System.Runtime.InteropServices;

namespace Riccati.Mkl;

/// <summary>The QR factorization of a loaded LAPACKE library: MKL, or any other with the same entry points.</summary>
internal sealed unsafe class Lapack
{
    private const int ColumnMajor = 102;

    // The host may have set MKL to 32-bit or 64-bit integers. Each size goes by value in a register or stack slot of
    // its own, so filling the whole of it is right for both, and the status fits in its lower half.
    private readonly delegate* unmanaged[Cdecl]<int, nint, nint, double*, nint, double*, double*, nint, int> _factor;

    // In this spelling it takes its argument by value, and returns the thread's old setting.
    private readonly delegate* unmanaged[Cdecl]<int, int> _setLocalThreads;

    [ThreadStatic]
    private static long _factorizations;

    public Lapack(nint handle, string path)
    {
        Path = path;
        _factor = (delegate* unmanaged[Cdecl]<int, nint, nint, double*, nint, double*, double*, nint, int>)
            (Export(handle, "LAPACKE_dgeqrf_work_64") is not 0 and var wide
                ? wide
                : Export(handle, "LAPACKE_dgeqrf_work"));
        _setLocalThreads = (delegate* unmanaged[Cdecl]<int, int>)Export(handle, "MKL_Set_Num_Threads_Local");
    }

    /// <summary>The factorizations that the native routine has completed on this thread.</summary>
    public static long Factorizations => _factorizations;

    public string Path { get; }

    public bool HasQr => _factor != null;

    public bool IsMkl => _setLocalThreads != null;

    /// <summary>The doubles of working memory that <see cref="TryFactor"/> runs best with, up to this size.</summary>
    public long WorkLength(int rows, int columns)
    {
        double best = 0, unused = 0;
        bool answered = columns > 0 && rows >= columns && Call(&unused, rows, columns, &unused, &best, -1) == 0;
        return columns + Math.Max(columns, answered ? (long)best : 0);
    }

    /// <summary>
    /// Leaves R in the upper triangle of a finite, column-major matrix with no fewer rows than columns.
    /// </summary>
    public bool TryFactor(double* matrix, int rows, int columns, double* work, long workLength)
    {
        // LAPACK would complain of bad arguments on the process's standard output.
        if (columns < 1 || rows < columns || workLength < 2L * columns)
            return false;
        if (Call(matrix, rows, columns, work, work + columns, (int)Math.Min(workLength - columns, int.MaxValue)) != 0)
            return false;
        _factorizations++;
        return true;
    }

    private static nint Export(nint handle, string name) =>
        NativeLibrary.TryGetExport(handle, name, out nint address) ? address : 0;

    // One thread, since nothing may start any unless the caller asks; and only for this thread and this call.
    private int Call(double* matrix, int rows, int columns, double* scales, double* work, int workLength)
    {
        int threads = IsMkl ? _setLocalThreads(1) : 0;
        int info = _factor(ColumnMajor, rows, columns, matrix, rows, scales, work, workLength);
        if (IsMkl)
            _setLocalThreads(threads);
        return info;
    }
}
