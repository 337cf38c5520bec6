using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Both noises of a row given the whole series, and the auxiliary residuals that standardize them.</summary>
/// <remarks>
/// <code>
/// w^ = Q B' r      Var w^ = Q B' N B Q      v^ = R u      Var v^ = R D R
/// </code>
/// The variance given the data is the noise's own less that of the estimate, and a residual is the estimate over its
/// own deviation (Harvey and Koopman, 1992). It is NaN where the data say nothing of the noise.
/// </remarks>
internal unsafe struct Disturbances<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly Block _covariance, _loaded, _noise, _mapped, _weighted;
    private readonly bool _varies;
    private bool _isLoaded;

    public Disturbances(ref Arena arena, LinearSystem* system, int recorded)
    {
        (int n, int p, int m) = (system->States, system->Outputs, system->NoiseInputs);
        (_covariance, _loaded) = (Block.Take(ref arena, m, m), Block.Take(ref arena, n, m));
        (_noise, _mapped, _weighted) =
            (Block.Take(ref arena, p), Block.Take(ref arena, p, recorded), Block.Take(ref arena, p, recorded));
        _varies = system->Period > 1 || (system->Varying & TermSet.ProcessNoise) != 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(
        Terms* terms, long row, ReadOnlySpan<double> values, in StepRecord record, in Scores<TLanes> scores,
        in OutputScores<TLanes> outputs, in SmoothedTargets targets)
    {
        if (targets.WantsStateNoise)
            WriteStateNoise(terms, row * _loaded.Columns, scores, targets);
        if (targets.WantsOutputNoise)
            WriteOutputNoise(terms, row * _noise.Rows, values, record.Precisions, outputs, targets);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Set(double* table, long at, double value)
    {
        if (table is not null)
            table[at] = value;
    }

    private void WriteStateNoise(Terms* terms, long at, in Scores<TLanes> scores, in SmoothedTargets targets)
    {
        // A season may have fewer noise inputs than others, and then the rest are zero.
        int n = _loaded.Rows, m = terms->NoiseFactor.Rows;
        if (_varies || !_isLoaded)
        {
            _covariance.Clear();
            _loaded.Clear();
            Dense.Square(_covariance.Window(0, 0, m, m), terms->NoiseFactor);
            if (terms->NoiseLoading.IsAbsent)
                _covariance.Window(0, 0, m, m).CopyTo(_loaded);
            else
                Dense.Multiply<TLanes>(_loaded.Slice(0, m), terms->NoiseLoading, _covariance);
            _isLoaded = true;
        }

        for (int j = 0; j < _loaded.Columns; j++, at++)
        {
            double* column = _loaded.Column(j);
            double mean = Vectors<TLanes>.Dot(column, scores.LaterScore.Data, n), explained = 0, size = 0;
            Set(targets.StateDisturbances, at, mean);
            for (int k = 0; k < n && targets.WantsStateNoiseSpread && _covariance[j, j] > 0; k++)
            {
                if (column[k] == 0)
                    continue;
                explained += column[k] * Vectors<TLanes>.Dot(scores.LaterInformation.Column(k), column, n);
                size += column[k] * scores.Magnitudes[k, 0] * column[k];
            }

            Set(targets.StateDisturbanceVariances, at, Tolerances.Remainder(_covariance[j, j], explained));
            Set(targets.StateResiduals, at,
                explained > Tolerances.Resolved * size ? mean / Math.Sqrt(explained) : double.NaN);
        }
    }

    private readonly void WriteOutputNoise(
        Terms* terms, long at, ReadOnlySpan<double> values, double* precisions, in OutputScores<TLanes> outputs,
        in SmoothedTargets targets)
    {
        bool isDense = !terms->HasDiagonalNoise && _noise.Rows > 1;
        if (isDense)
            Dense.Apply<TLanes>(_noise.Data, terms->ObservationCovariance, outputs.Residuals.Data, null);
        if (isDense && targets.WantsOutputNoiseSpread)
        {
            Dense.Multiply<TLanes>(_mapped, terms->ObservationCovariance, outputs.Map);
            Dense.Multiply<TLanes>(_weighted, terms->ObservationCovariance, outputs.Weighted);
        }

        for (int i = 0; i < _noise.Rows; i++, at++)
        {
            double noise = terms->ObservationVariances[i, 0],
                mean = isDense ? _noise[i, 0] : noise * outputs.Residuals[i, 0];
            double explained = isDense ? 0 : noise * outputs.Precisions[i, 0] * noise;
            for (int k = 0; k < _mapped.Columns && isDense; k++)
                explained += _mapped[i, k] * _weighted[i, k];
            Set(targets.ObservationDisturbances, at, mean);
            Set(targets.ObservationDisturbanceVariances, at, Tolerances.Remainder(noise, explained));

            // An output that is spent on an unknown has a D of zero, and only rounding error to show for it.
            double size = outputs.Inverse.Columns == 0 ? 0 : outputs.Inverse[i, 0];
            for (int k = 0; k < _mapped.Columns; k++)
                size += outputs.Map[i, k] * precisions[k] * outputs.Map[i, k];

            // For an exact output the residual is the limit as its noise goes to zero.
            bool isInformed = !double.IsNaN(values[i]) && outputs.Precisions[i, 0] > Tolerances.Resolved * size;
            Set(targets.ObservationResiduals, at, !isInformed ? double.NaN
                : noise == 0 ? outputs.Residuals[i, 0] / Math.Sqrt(outputs.Precisions[i, 0])
                : mean / Math.Sqrt(explained));
        }
    }
}
