namespace Riccati.Tests;

/// <summary>Reports on the caller's thread, where <see cref="Progress{T}"/> would post to another.</summary>
internal sealed class Reporter<T>(Action<T> report) : IProgress<T>
{
    public void Report(T value) => report(value);
}
