using MathNet.Numerics.LinearAlgebra;
using Riccati.Kernel;

namespace Riccati.Tests;

public class GivensTests
{
    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void RowsReduceToTheLeastSquaresSolutionInBothLayouts(int lanes)
    {
        foreach (int size in new[] { 1, 2, 3, 4, 7, 8, 9, 16 })
        {
            Matrix<double> rows = CreateMatrix.Dense(3 * size, size + 1, Noise.Values(3 * size * (size + 1), size));
            Vector<double> expected = rows.RemoveColumn(size).QR().Solve(rows.Column(size));
            var along = new Fit(rows, across: false);
            var across = new Fit(rows, across: true);
            Approx.Equal([.. expected], Simd.Run<Fit, double[]>(ref along, lanes), 1e-13);
            Approx.Equal([.. expected], Simd.Run<Fit, double[]>(ref across, lanes), 1e-13);
        }
    }

    private readonly unsafe struct Fit(Matrix<double> rows, bool across) : ILaneCall<double[]>
    {
        public double[] Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> =>
            across ? Run<TLanes, TLanes>() : Run<Lanes64, TLanes>();

        private double[] Run<TValue, TLanes>()
            where TValue : unmanaged, ILanes<TValue>
            where TLanes : unmanaged, ILanes<TLanes>
        {
            int size = rows.ColumnCount - 1;
            fixed (double* memory = new double[4096])
            {
                var arena = new Arena(memory);
                GivensTriangle triangle = Givens<TValue, TLanes>.Take(ref arena, size, size + 1);
                double* row = arena.Take(triangle.Stride);
                var scratch = (TLanes*)arena.Take(2 * size * TLanes.Count);
                Givens<TValue, TLanes>.Clear(triangle);
                for (int i = 0; i < rows.RowCount; i++)
                {
                    for (int k = 0; k <= size; k++)
                        Givens<TValue, TLanes>.SetEntry(row, k, rows[i, k]);
                    Assert.Equal(i < size ? i : -1, Givens<TValue, TLanes>.FirstEmpty(triangle));
                    _ = i < 2 * size
                        ? Givens<TValue, TLanes>.InsertGuarded(triangle, row, TLanes.Broadcast(3), 1e-11, scratch)
                        : Givens<TValue, TLanes>.Insert(triangle, row, TLanes.Broadcast(3));
                }

                Givens<TValue, TLanes>.Solve(triangle, scratch);
                return [.. new Span<TLanes>(scratch, size).ToArray().Select(TLanes.First)];
            }
        }
    }
}
