using Microsoft.Extensions.Logging;
using Riccati.Kernel;
using Riccati.Mkl;

namespace Riccati;

/// <summary>Hands the kernel MKL's QR factorization as a function pointer.</summary>
internal static unsafe partial class MklQr
{
    /// <summary>It has no routine where the options do not want MKL at this size, or it cannot be had.</summary>
    public static ExternalQr Find(KalmanOptions options, int states, int outputs)
    {
        if (!Enum.IsDefined(options.Mkl))
            throw new ArgumentException($"Mkl is {options.Mkl}; expected Auto, Always or Never.", nameof(options));
        if (options.Mkl == MklUse.Never || (options.Mkl == MklUse.Auto && states < options.MklThreshold))
            return default;

        LapackSearch search = LapackSearch.Shared;
        if (options.Logger is { } logger)
            Log(logger, search, options.Mkl);
        return search.Library is { } lapack
            ? new() { Routine = &Factor, WorkLength = lapack.WorkLength(2 * states + outputs, states + outputs) }
            : default;
    }

    public static void Log(ILogger logger, LapackSearch search, MklUse use)
    {
        foreach (string problem in search.Problems)
            LogBroken(logger, problem);
        LogLevel level = use == MklUse.Always ? LogLevel.Warning : LogLevel.Debug;
        if (search.Library is { } lapack)
            LogFound(logger, lapack.Path);
        else
            LogAbsent(logger, level);
    }

    private static bool Factor(double* matrix, int rows, int columns, double* work, long workLength) =>
        LapackSearch.Shared.Library!.TryFactor(matrix, rows, columns, work, workLength);

    [LoggerMessage(300, LogLevel.Debug, "Dense QR runs in {Path}.")]
    private static partial void LogFound(ILogger logger, string path);

    [LoggerMessage(EventId = 301, Message = "No working MKL was found, so dense QR runs in managed code.")]
    private static partial void LogAbsent(ILogger logger, LogLevel level);

    [LoggerMessage(302, LogLevel.Warning, "An installation of MKL cannot be used: {Problem}")]
    private static partial void LogBroken(ILogger logger, string problem);
}
