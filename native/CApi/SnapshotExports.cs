using System.Runtime.InteropServices;
using Riccati.Forecasting;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>riccati_save and the load functions of riccati.h.</summary>
internal static unsafe class SnapshotExports
{
    [UnmanagedCallersOnly(EntryPoint = "riccati_save")]
    private static int Save(nint handle, byte* snapshot, long capacity, long* size)
    {
        try
        {
            Span<byte> room = Array(snapshot, capacity);
            ref long needed = ref At(size);
            (needed, bool saved) = Find<object>(handle) switch
            {
                ArimaForecaster target => (target.SnapshotSize, target.TrySave(room, out _)),
                ArmaFilter target => (target.SnapshotSize, target.TrySave(room, out _)),
                KalmanFilter target => (target.SnapshotSize, target.TrySave(room, out _)),
                KalmanTracker target => (target.SnapshotSize, target.TrySave(room, out _)),
                FlexibleLeastSquares target => (target.SnapshotSize, target.TrySave(room, out _)),
                _ => throw new ArgumentException("handle is not a forecaster, a tracker or a filter."),
            };
            return saved || capacity == 0
                ? Success
                : throw new ArgumentException($"capacity is {capacity}; the snapshot needs {needed} bytes.");
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_load")]
    private static int LoadForecaster(byte* snapshot, long size, nint* forecaster)
    {
        try
        {
            return Create(forecaster, () => ArimaForecaster.Load(Array(snapshot, size)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_filter_load")]
    private static int LoadArmaFilter(byte* snapshot, long size, nint* filter)
    {
        try
        {
            return Create(filter, () => ArmaFilter.Load(Array(snapshot, size)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_fls_filter_load")]
    private static int LoadFlexibleFilter(byte* snapshot, long size, nint* filter)
    {
        try
        {
            return Create(filter, () => FlexibleLeastSquares.Load(Array(snapshot, size)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_tracker_load")]
    private static int LoadTracker(byte* snapshot, long size, long maxOutputs, nint* tracker)
    {
        try
        {
            return Create(tracker, () => KalmanTracker.Load(Array(snapshot, size), Size(maxOutputs)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_kalman_filter_load")]
    private static int LoadKalmanFilter(byte* snapshot, long size, nint model, CKalmanOptions* options, nint* filter)
    {
        try
        {
            return Create(filter, () =>
                KalmanFilter.Load(Array(snapshot, size), Find<StateSpaceModel>(model), KalmanExports.Read(options)));
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }
}
