namespace Riccati.Kernel;

/// <summary>What the Chandrasekhar kernels need of a model: its matrices, as operators on columns.</summary>
/// <remarks>
/// A column holds one number a state, and columns lie <c>Block.StrideOf(States)</c> apart with zeros in the padding.
/// The JIT compiles the kernels once for each implementation, so a structured model pays only for its nonzero entries.
/// </remarks>
internal unsafe interface ISeasonalSystem
{
    int Outputs { get; }

    /// <summary>Writes C times the columns, with one row for each output.</summary>
    void Observe<TLanes>(int season, double* columns, int count, double* rows, int rowStride)
        where TLanes : unmanaged, ILanes<TLanes>;

    /// <summary>Writes A times the columns to other memory.</summary>
    void Propagate<TLanes>(int season, double* columns, int count, double* destination)
        where TLanes : unmanaged, ILanes<TLanes>;

    /// <summary>Adds B Q B' to a covariance.</summary>
    void AddProcessNoise<TLanes>(int season, in Block covariance) where TLanes : unmanaged, ILanes<TLanes>;

    /// <summary>One entry of R.</summary>
    double ObservationNoise(int season, int row, int column);
}
