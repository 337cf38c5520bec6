namespace Riccati.Kernel;

/// <summary>One lane of a bank, for the scalar work that only some members need.</summary>
internal readonly unsafe struct BankMember
{
    public readonly LaneEntries Record, Covariances, Roots;

    private readonly BankMemory* _bank;
    private readonly BankFlags* _flags;
    private readonly int _lane, _lanes;

    public BankMember(BankMemory* bank, int slot, int lanes)
    {
        _bank = bank;
        (_lane, _lanes) = (slot & (lanes - 1), lanes);
        nint first = slot - _lane;
        _flags = bank->Flags + (first >> int.TrailingZeroCount(lanes));
        Record = new(bank->Records + first * Layout.RecordLength + _lane, lanes);
        Covariances = new(bank->Covariances + first * Layout.CovariancesLength + _lane, lanes);
        Roots = new(bank->Roots + first * Layout.RootsLength + _lane, lanes);
    }

    public BankLayout Layout => _bank->Layout;

    public bool IsPresent
    {
        get => (_flags->Present >> _lane & 1) != 0;
        set => Mark(ref _flags->Present, value);
    }

    public bool IsFactored
    {
        get => (_flags->Factored >> _lane & 1) != 0;
        set => Mark(ref _flags->Factored, value);
    }

    public bool IsExact => (_flags->Exact >> _lane & 1) != 0;

    public LaneEntries Probe => Roots.From(Layout.Probe);

    private LaneEntries Uncertainty => Record.From(Layout.Uncertainty);

    /// <summary>Works out all that follows from the roots of the noise.</summary>
    public void DeriveFromRoots()
    {
        nint n = Layout.States, p = Layout.Outputs;
        Square(Roots, n, Covariances);
        Square(Roots.From(n * n), p, Covariances.From(BankLayout.Packed(n)));
        bool isExact = false;
        for (nint i = 0; i < p; i++)
        {
            double variance = Covariances[BankLayout.Packed(n) + BankLayout.Packed(i) + i];
            isExact |= Roots[n * n + i * p + i] <= Tolerances.RoundingShare((int)p) * Math.Sqrt(variance);
        }

        Mark(ref _flags->Exact, isExact);
    }

    /// <summary>Writes the lower triangle of P or S, whichever the member holds.</summary>
    public void ReadUncertainty(in Block matrix) => Uncertainty.ReadTriangle(matrix);

    public void WriteUncertainty(in Block matrix) => Uncertainty.WriteTriangle(matrix);

    /// <summary>Puts the member's S, factoring its P if need be, in its lane of the bank's spare triangle.</summary>
    public void OfferFactor()
    {
        int n = (int)Layout.States;
        Block held = new(_bank->Spare, n, n, n), factor = IsFactored ? held : new(held.Data + n * n, n, n, n);
        ReadUncertainty(held);
        if (!IsFactored)
            Cholesky.FactorComputed(held, factor);
        new LaneEntries(_bank->Triangle + _lane, _lanes).WriteTriangle(factor);
    }

    /// <summary>Turns S into P, unless that would lose many digits of some combination of the states.</summary>
    /// <remarks>With a singular R it never does: in P, a zero variance could not be told from rounding error.</remarks>
    public void TryToSquare()
    {
        if (IsExact)
            return;
        int n = (int)Layout.States;
        var factor = new Block(_bank->Spare, n, n, n);
        ReadUncertainty(factor);
        if (Belief.IsIllConditioned(factor) || IsAboveCeilings(factor))
            return;
        Square(new(factor.Data, 1), n, Uncertainty, byColumns: true);
        IsFactored = false;
    }

    /// <summary>Takes the logarithm of the product of variances, for a step that is about to be accepted.</summary>
    public void Rescale()
    {
        double logs = Math.Log(Record[BankLayout.Product]);
        for (nint i = 0; i < Layout.Outputs; i++)
            logs += Math.Log(_bank->Pivots[i * _lanes + _lane]);
        Record[Layout.Logs] += logs;
        _bank->Next[BankLayout.Product * _lanes + _lane] = 1;
    }

    // The rule of the Ceilings, for a member that has no room to keep them.
    private bool IsAboveCeilings(in Block factor)
    {
        nint n = Layout.States, p = Layout.Outputs;
        double* variances = factor.Data + n * n;
        for (int k = 0; k < n; k++)
            variances[k] = factor.SquaresOfRow(k);
        for (nint k = 0; k < n; k++)
        {
            double largest = Math.Max(variances[k], Covariances[BankLayout.Packed(k) + k]);
            for (nint j = 0; j < n; j++)
                largest = Math.Max(largest, Math.Pow(Record[Layout.Row(k) + j], 2) * variances[j]);
            for (nint i = 0; i < p; i++)
            {
                double weight = Record[Layout.Row(n + i) + k] / Roots[n * n + i * p + i];
                if (weight * weight * largest > Ceilings.MostRatio)
                    return true;
            }
        }

        return false;
    }

    private static void Square(LaneEntries root, nint size, LaneEntries packed, bool byColumns = false)
    {
        (nint down, nint across) = byColumns ? (1, size) : (size, (nint)1);
        for (nint i = 0; i < size; i++)
        {
            for (nint j = 0; j <= i; j++)
            {
                double sum = 0;
                for (nint k = 0; k < size; k++)
                    sum += root[i * down + k * across] * root[j * down + k * across];
                packed[BankLayout.Packed(i) + j] = sum;
            }
        }
    }

    private void Mark(ref byte lanes, bool isSet) =>
        lanes = (byte)(isSet ? lanes | (1 << _lane) : lanes & ~(1 << _lane));
}

/// <summary>One lane of a run of vectors.</summary>
internal readonly unsafe struct LaneEntries(double* first, int lanes)
{
    public ref double this[nint index] => ref first[index * lanes];

    public LaneEntries From(nint index) => new(first + index * lanes, lanes);

    /// <summary>Unpacks a lower triangle that lies by rows, with zeros above it.</summary>
    public void ReadTriangle(in Block matrix)
    {
        for (int i = 0; i < matrix.Rows; i++)
        {
            for (int j = 0; j < matrix.Rows; j++)
                matrix[i, j] = j <= i ? this[BankLayout.Packed(i) + j] : 0;
        }
    }

    public void WriteTriangle(in Block matrix)
    {
        for (int i = 0; i < matrix.Rows; i++)
        {
            for (int j = 0; j <= i; j++)
                this[BankLayout.Packed(i) + j] = matrix[i, j];
        }
    }
}
