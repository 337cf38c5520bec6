using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A state-space model as the Chandrasekhar kernels see it.</summary>
/// <typeparam name="TOutputs">
/// <see cref="Count1"/>, which removes the loops over outputs, or <see cref="AnyCount"/>.
/// </typeparam>
internal readonly unsafe struct StateSpaceSystem<TOutputs> : ISeasonalSystem where TOutputs : struct, ICount
{
    public readonly Terms* Seasons;

    // The rows of each season's C, stored as columns.
    private readonly Block _rows;
    private readonly int _outputs;

    public StateSpaceSystem(ref Arena arena, LinearSystem* system)
    {
        Seasons = system->Seasons;
        _outputs = system->Outputs;
        _rows = Block.Take(ref arena, system->States, system->Period * _outputs);
        for (int season = 0; season < system->Period && !arena.IsMeasuring; season++)
            Seasons[season].Observation.TransposeTo(_rows.Slice(season * _outputs, _outputs));
    }

    public int Outputs
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => TOutputs.Value > 0 ? TOutputs.Value : _outputs;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Observe<TLanes>(int season, double* columns, int count, double* rows, int rowStride)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* observation = _rows.Column(season * Outputs);
        for (int i = 0; i < Outputs; i++, observation += _rows.Stride, rows += rowStride)
        {
            for (nint j = 0; j < count; j++)
                rows[j] = Vectors<TLanes>.Dot(observation, columns + j * _rows.Stride, _rows.Rows);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Propagate<TLanes>(int season, double* columns, int count, double* destination)
        where TLanes : unmanaged, ILanes<TLanes> => Seasons[season].Transition.Apply<TLanes>(
            new Block(destination, _rows.Rows, count, _rows.Stride),
            new Block(columns, _rows.Rows, count, _rows.Stride));

    public void AddProcessNoise<TLanes>(int season, in Block covariance) where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint j = 0; j < covariance.Rows; j++)
            Vectors<TLanes>.AddScaled(
                covariance.Column(j), Seasons[season].ProcessCovariance.Column(j), 1, covariance.Rows);
    }

    public double ObservationNoise(int season, int row, int column) => Seasons[season].ObservationNoise(row, column);
}
