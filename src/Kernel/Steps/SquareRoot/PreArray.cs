using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Which zeros a pre-array is known to have, beyond those of its triangular factors.</summary>
internal enum ArrayForm
{
    /// <summary>A and C are dense. The columns are ordered R½, S, BQ½.</summary>
    Dense,

    /// <summary>[C; A] is lower trapezoidal. The order R½, BQ½, S then keeps each row's entries together.</summary>
    Hessenberg,

    /// <summary>The update half: A is I, there is no process noise, and only the outputs' rows are reduced.</summary>
    Update,
}

/// <summary>The Householder reflection of one row x, whose entry on the diagonal is h.</summary>
internal struct Reflection
{
    /// <summary>|x|, with the sign of h.</summary>
    public double Norm;

    /// <summary>-1 / (|x|² + |x| |h|).</summary>
    public double Scale;

    /// <summary>1 / |x|. Like the others it is 0 for a row of zeros, which is not reflected.</summary>
    public double Inverse;

    /// <summary>The tail: the columns after the diagonal in which the row can be nonzero when its turn comes.</summary>
    public nint Start, End;
}

/// <summary>The inputs, working memory and results of one square-root step.</summary>
/// <remarks>
/// <code>
/// [ R½  CS  0   | Cx + b ]      [ F½  0  |    ]
/// [ 0   AS  BQ½ | Ax + a ]  ->  [ G   S+ | x+ ]
/// </code>
/// Matrices are column-major, and those marked "tall" have all p + n rows, <see cref="Stride"/> apart. A tall column
/// is padded to whole vectors at its top, where rows are finished first, so its pointer is to row 0 and its first
/// vector starts <see cref="Padding"/> entries before that. With no outputs this is the predict half.
/// </remarks>
internal unsafe struct PreArray
{
    /// <summary>The most vectors in a panel's column.</summary>
    public const int PanelVectors = 4;

    public int States, Outputs, Noises, Rows, Columns, Padding, Stride, FirstFactorColumn, FirstNoiseColumn;

    /// <summary>The rows that are reduced.</summary>
    public int Pivots;

    public ArrayForm Form;

    /// <summary>The rank that R lacks. With any, an innovation can be nothing but rounding error.</summary>
    public int ExactOutputs;

    /// <summary>
    /// Whether a step is given the innovation itself, as by an extended filter, and not the observation.
    /// </summary>
    public bool ValuesAreErrors;

    /// <summary>Tall: [C; A], [b; a], [R½; 0] with zeros above its diagonal, and [0; BQ½].</summary>
    public double* System, Offsets, ObservationRoot, ProcessRoot;

    /// <summary>x and S. Unless S is marked full, nothing above its diagonal is read.</summary>
    public double* State, Factor;

    public int FactorStride;

    public bool FactorIsFull;

    /// <summary>The <see cref="RoundingProbe"/> of S, and that of S+.</summary>
    public double* Probe, NextProbe;

    /// <summary>Whether S has a probe that must move with it, and whether this step moves or starts one.</summary>
    public bool HasProbe, Watches;

    /// <summary>Whether a <see cref="DoubledArray"/> takes the place of the panels.</summary>
    public bool IsDoubled;

    /// <summary>Tall: the post-array, and then a column that ends in x+. Above the diagonal it is undefined.</summary>
    public double* Post;

    /// <summary>The innovation e, NaN where the output is missing, and F^-½ e, zero there.</summary>
    public double* Errors, Standardized;

    /// <summary>The least reciprocal condition of F½ that is accepted.</summary>
    public double Tolerance;

    /// <summary>e' F⁻¹ e.</summary>
    public double SquaredDistance;

    /// <summary>A dense QR factorization to use in place of the managed one, or null.</summary>
    public ExternalQr* External;

    // Working memory. Panel holds the rows being reduced, and Reflectors those that later panels still need.
    public double* Panel, Gram, Reflectors, Work;

    public Reflection* Reflections;

    /// <summary>The sum of the squared pivots, which shows an overflow anywhere in the array.</summary>
    public double PivotSquares;

    /// <summary>x.</summary>
    public readonly Block Mean => new(State, States, 1, States);

    /// <summary>The outputs' rows of a tall matrix. Like the states', they have no padding of their own.</summary>
    public readonly Block OutputRows(double* tall, int columns) => new(tall, Outputs, columns, Stride);

    public readonly Block StateRows(double* tall, int columns) => new(tall + Outputs, States, columns, Stride);

    /// <summary>Takes the working memory for arrays up to these sizes.</summary>
    public void Reserve(ref Arena arena, int states, int outputs, int noises)
    {
        int rows = states + outputs, columns = rows + noises;
        Errors = arena.Take(outputs);
        Standardized = arena.Take(outputs);
        Probe = arena.Take(states);
        NextProbe = arena.Take(states);
        Gram = arena.Take(PanelVectors * Simd.MaxCount);
        Reflections = arena.Take<Reflection>(rows + 1);
        Panel = arena.Take((long)PanelVectors * Simd.MaxCount * columns);
        Reflectors = arena.Take((long)rows * columns);
        Work = arena.Take(Math.Max(4L * Simd.Pad(rows), (long)outputs * outputs));
    }

    /// <summary>Takes the sizes, and works out each row's tail. A triangular BQ½ is lower trapezoidal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetShape(int states, int outputs, int noises, bool noiseIsTriangular, ArrayForm form, int lanes)
    {
        (States, Outputs, Noises, Form) = (states, outputs, noises, form);
        (Rows, Columns) = (states + outputs, states + outputs + noises);
        (Stride, Pivots) = (Simd.Pad(Rows, lanes), form == ArrayForm.Update ? outputs : Rows);
        Padding = Stride - Rows;
        (FirstFactorColumn, FirstNoiseColumn) =
            form == ArrayForm.Hessenberg ? (outputs + noises, outputs) : (outputs, Rows);
        for (int row = 0; row <= Pivots; row++)
        {
            int end = form == ArrayForm.Hessenberg ? FirstFactorColumn + row + 1
                : row < outputs ? Rows
                : noiseIsTriangular ? row + states + 1
                : Columns;
            Reflections[row].Start = row < outputs ? FirstFactorColumn : row + 1;
            Reflections[row].End = Math.Min(end, Columns);
        }
    }

    /// <summary>For a post-array that the panels did not make. As there, a tiny pivot of F½ is zero.</summary>
    public readonly void InvertPivots()
    {
        for (nint i = 0; i < Outputs; i++)
        {
            double pivot = Post[i + i * Stride];
            Reflections[i].Inverse = pivot * pivot < Rounding.Tiny ? 0 : 1 / pivot;
        }
    }

    /// <summary>
    /// Makes the post-array's x+ and S+ the next step's x and S. Their memory must then be left alone.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Accept()
    {
        Factor = Post + Outputs + (nint)Outputs * Stride;
        State = Post + Outputs + (nint)Rows * Stride;
        FactorStride = Stride;
        FactorIsFull = Form == ArrayForm.Update;
        if (HasProbe = Watches)
            new Span<double>(NextProbe, States).CopyTo(new(Probe, States));
    }
}
