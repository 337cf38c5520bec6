using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Riccati.CApi;

/// <summary>What every export shares: statuses, the last error, and handles.</summary>
/// <remarks>
/// An exception that left an export would abort the host, so each catches all and returns <see cref="Fail"/>.
/// </remarks>
internal static unsafe class Boundary
{
    public const int Success = 0;
    private const int InvalidArgument = 100, InternalError = 101, BadSnapshot = 103, MessageBytes = 1024;

    // A handle is a number that is never used again, so a stale or foreign one is found out instead of followed.
    private static readonly ConcurrentDictionary<nint, object> Objects = [];
    private static long _lastHandle;

    [ThreadStatic]
    private static byte[]? _message;

    public static int Fail(Exception error)
    {
        try
        {
            _message ??= GC.AllocateArray<byte>(MessageBytes, pinned: true);
            System.Text.Unicode.Utf8.FromUtf16(error.Message, _message.AsSpan(..^1), out _, out int written);
            _message[written] = 0;
        }
        catch (OutOfMemoryException)
        {
            // The status must do without its message.
        }

        return error switch
        {
            RiccatiException failure => (int)failure.Status,
            ArgumentException or NotSupportedException or InvalidOperationException => InvalidArgument,
            InvalidDataException => BadSnapshot,
            OutOfMemoryException => (int)RiccatiStatus.TooLarge,
            _ => InternalError,
        };
    }

    /// <summary>Makes an object and hands it out. The caller's pointer is null unless that succeeds.</summary>
    public static int Create(
        nint* handle, Func<object> make, [CallerArgumentExpression(nameof(handle))] string name = "")
    {
        Arguments.At(handle, name) = 0;
        var key = (nint)Interlocked.Increment(ref _lastHandle);
        Objects[key] = make();
        *handle = key;
        return Success;
    }

    public static T Find<T>(nint handle, [CallerArgumentExpression(nameof(handle))] string name = "") where T : class =>
        Objects.TryGetValue(handle, out object? found) && found is T target
            ? target
            : throw new ArgumentException($"{name} is null, destroyed, or a handle of another kind.");

    [UnmanagedCallersOnly(EntryPoint = "riccati_vector_bits")]
    private static int VectorBits() => RiccatiRuntime.VectorBits;

    // Both are pinned for good: the one by the collector, and the other as constant data.
    [UnmanagedCallersOnly(EntryPoint = "riccati_last_error")]
    private static byte* LastError() =>
        (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(_message is null ? "\0"u8 : _message));

    [UnmanagedCallersOnly(EntryPoint = "riccati_destroy")]
    private static int Destroy(nint handle)
    {
        try
        {
            return handle == 0 || Objects.TryRemove(handle, out _)
                ? Success
                : throw new ArgumentException("handle is already destroyed, or was never a handle.");
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }
}
