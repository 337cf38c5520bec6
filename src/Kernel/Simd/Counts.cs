namespace Riccati.Kernel;

/// <summary>A size given as a type, so that the JIT compiles a kernel for it and drops the branches on it.</summary>
internal interface ICount
{
    static abstract int Value { get; }
}

/// <summary>Stands for a size that is known only at run time.</summary>
internal readonly struct AnyCount : ICount
{
    public static int Value => 0;
}

internal readonly struct Count1 : ICount
{
    public static int Value => 1;
}

internal readonly struct Count2 : ICount
{
    public static int Value => 2;
}

internal readonly struct Count3 : ICount
{
    public static int Value => 3;
}

internal readonly struct Count4 : ICount
{
    public static int Value => 4;
}

internal readonly struct Count5 : ICount
{
    public static int Value => 5;
}

internal readonly struct Count6 : ICount
{
    public static int Value => 6;
}

internal readonly struct Count7 : ICount
{
    public static int Value => 7;
}

internal readonly struct Count8 : ICount
{
    public static int Value => 8;
}

internal readonly struct EightPlus<TCount> : ICount where TCount : struct, ICount
{
    public static int Value => 8 + TCount.Value;
}
