using Riccati.Kernel;

namespace Riccati.Tests;

public class DenseTests
{
    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void ProductsMatchTheDefinition(int lanes)
    {
        foreach (int rows in (int[])[1, 2, 3, 4, 5, 7, 8, 9, 13, 16, 17, 25, 33, 41])
        {
            foreach (int columns in (int[])[1, 2, 3, 4, 5, 11])
            {
                Compare(rows, columns, rows % 7, Product.Plain, lanes);
                Compare(rows, columns, 3, Product.Transposed | Product.Subtract, lanes);
            }

            Compare(rows, rows, 5, Product.Transposed | Product.Lower, lanes);
            Compare(rows, rows, 2, Product.Symmetric, lanes);
        }

        Compare(9, 6, 300, Product.Subtract, lanes);
        Compare(270, 270, 2, Product.Transposed | Product.Symmetric, lanes);
    }

    private static unsafe void Compare(int rows, int columns, int depth, Product form, int lanes)
    {
        var store = new OwnedStore();
        Block Random(int height, int width, long seed)
        {
            Block block = Block.Take(store, height, width);
            fixed (double* rows = Noise.Values(height * width, seed))
                block.ReadRows(rows, width);
            return block;
        }

        bool transposed = form.HasFlag(Product.Transposed);
        Block left = Random(rows, depth, 11111), result = Random(rows, columns, 44444);
        Block right = transposed ? Random(columns, depth, 22222) : Random(depth, columns, 22222);
        Block addend = form == Product.Plain ? default : Random(rows, columns, 33333);
        var call = new Call(result, left, right, form, addend);
        Simd.Run<Call, bool>(ref call, lanes);
        for (int j = 0; j < columns; j++)
        {
            for (int i = form.HasFlag(Product.Lower) ? j : 0; i < rows; i++)
            {
                double sum = 0;
                for (int k = 0; k < depth; k++)
                    sum += left[i, k] * (transposed ? right[j, k] : right[k, j]);
                double expected = (addend.IsAbsent ? 0 : addend[i, j]) + (form.HasFlag(Product.Subtract) ? -sum : sum);
                Approx.Equal(expected, result[i, j], 1e-13, scale: 1);
                Assert.True(form < Product.Symmetric || result[i, j] == result[j, i]);
            }
        }

        GC.KeepAlive(store);
    }

    private readonly struct Call(Block result, Block left, Block right, Product form, Block addend) : ILaneCall<bool>
    {
        public bool Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
        {
            Dense.Multiply<TLanes>(result, left, right, form, addend);
            return true;
        }
    }
}
