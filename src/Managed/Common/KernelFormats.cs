using Riccati.Kernel;

namespace Riccati;

/// <summary>The kernels' types as results and in snapshots.</summary>
internal static class KernelFormats
{
    /// <summary>A snapshot holds only finite numbers, and the largest stands for an infinite sum of squares.</summary>
    public static double Storable(double squares) => Math.Min(squares, double.MaxValue);

    public static double Restored(double squares) => squares == double.MaxValue ? double.PositiveInfinity : squares;

    extension(in LikelihoodSums sums)
    {
        public Likelihood Value => new(sums.Squares, sums.SumOfLogs, sums.Observations);

        public void Write(ref SnapshotWriter writer)
        {
            writer.WriteInteger(sums.Observations);
            writer.Write([sums.Squares, sums.Logs, sums.Product]);
        }
    }

    extension(LikelihoodSums)
    {
        public static LikelihoodSums Read(ref SnapshotReader reader)
        {
            var sums = new LikelihoodSums { Observations = reader.ReadInteger(0, long.MaxValue / 2) };
            (sums.Squares, sums.Logs, sums.Product) = (reader.Read(), reader.Read(), reader.Read());
            if (sums.Squares < 0 || sums.Product <= 0)
                throw SnapshotReader.Damaged("a variance is negative");
            return sums;
        }
    }

    extension(in Block block)
    {
        /// <summary>Writes the columns, or only their parts from the diagonal down.</summary>
        public void Write(ref SnapshotWriter writer, bool isTriangle = false)
        {
            for (int j = 0; j < block.Columns; j++)
                writer.Write(block.Span(j)[(isTriangle ? j : 0)..]);
        }

        public void Read(ref SnapshotReader reader, bool isTriangle = false)
        {
            for (int j = 0; j < block.Columns; j++)
                reader.Read(block.Span(j)[(isTriangle ? j : 0)..]);
        }
    }
}
