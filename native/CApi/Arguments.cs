using Named = System.Runtime.CompilerServices.CallerArgumentExpressionAttribute;

namespace Riccati.CApi;

/// <summary>Turns pointers and sizes into spans and views, and refuses those that cannot be right.</summary>
internal static unsafe class Arguments
{
    private const int LargestStruct = 4096;

    public static ref T At<T>(T* pointer, [Named(nameof(pointer))] string name = "") where T : unmanaged =>
        ref Array(pointer, 1, name)[0];

    public static int Count(long count, [Named(nameof(count))] string name = "") =>
        InRange(count, 0, int.MaxValue, name);

    /// <summary>A number of states or outputs.</summary>
    public static int Size(long size, [Named(nameof(size))] string name = "") =>
        InRange(size, 1, RiccatiLimits.MaxStates, name);

    public static int InRange(long value, int least, int most, [Named(nameof(value))] string name = "") =>
        value >= least && value <= most
            ? (int)value
            : throw new ArgumentException($"{name} is {value}; expected {least} to {most}.");

    public static bool Flag(long value, [Named(nameof(value))] string name = "") => InRange(value, 0, 1, name) == 1;

    public static Span<T> Array<T>(
        T* values, long length, [Named(nameof(values))] string name = "") where T : unmanaged =>
        length is < 0 or > int.MaxValue
            ? throw new ArgumentException($"{name} would have {length} entries; expected 0 to {int.MaxValue}.")
            : values is null && length > 0
                ? throw new ArgumentException($"{name} is null.")
                : new(values, (int)length);

    public static Span<double> Optional(double* values, long length, [Named(nameof(values))] string name = "") =>
        values is null ? default : Array(values, length, name);

    public static MatrixView Matrix(double* values, int rows, int columns, [Named(nameof(values))] string name = "") =>
        new(Array(values, (long)rows * columns, name), rows, columns);

    public static MatrixView OptionalMatrix(
        double* values, int rows, int columns, [Named(nameof(values))] string name = "") =>
        values is null ? default : Matrix(values, rows, columns, name);

    /// <summary>A model without regressors refuses any, which it would otherwise ignore without a word.</summary>
    public static MatrixView Regressors(double* regressors, int rows, int columns) =>
        columns > 0 ? Matrix(regressors, rows, columns)
        : regressors is null ? default
        : throw new ArgumentException("regressors is given, but regressor_count is 0.");

    public static CovarianceView Covariance(double* values, int size, [Named(nameof(values))] string name = "") =>
        CovarianceView.FromMatrix(Matrix(values, size, size, name));

    /// <summary>
    /// Reads a struct that begins with its size. A longer one, from a later header, must end in zeros.
    /// </summary>
    /// <remarks>Once a struct has grown, its first size becomes the least here, and a shorter one is padded.</remarks>
    public static T Tagged<T>(T* pointer, [Named(nameof(pointer))] string name = "") where T : unmanaged
    {
        long size = At((long*)pointer, name);
        if (size < sizeof(T) || size > LargestStruct)
            throw new ArgumentException($"{name}->size is {size}; expected {sizeof(T)}, as RICCATI_INIT sets it.");
        return new Span<byte>(pointer + 1, (int)size - sizeof(T)).ContainsAnyExcept((byte)0)
            ? throw new ArgumentException($"{name} sets a field that this version of the library does not have.")
            : *pointer;
    }

    /// <summary>Writes an optional output.</summary>
    public static void Put<T>(T* destination, T value, long index = 0) where T : unmanaged
    {
        if (destination is not null)
            destination[index] = value;
    }

    /// <summary>Writes a matrix to an optional output, after <paramref name="index"/> others of its size.</summary>
    public static void Put(double* destination, MatrixView matrix, long index = 0)
    {
        for (int i = 0; i < matrix.Rows && destination is not null; i++)
            matrix.Row(i).CopyTo(new(destination + (index * matrix.Rows + i) * matrix.Columns, matrix.Columns));
    }
}
