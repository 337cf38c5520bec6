namespace Riccati.Kernel;

/// <summary>Reduces a pair (A, C) to observer Hessenberg form.</summary>
/// <remarks>
/// <code>
/// [ C U'   ]     [ * 0 0 ]
/// [ U A U' ]  =  [ * * 0 ]      lower trapezoidal, with U orthogonal; the pair need not be observable
///                [ * * * ]
///                [ * * * ]
/// </code>
/// Row i is made to end at column i by one reflection of the columns, and the same one of A's rows, which all lie
/// below it. Column-major, with n doubles of scratch. About 8n³/3 multiply-adds, once.
/// </remarks>
internal static unsafe class ObserverHessenberg
{
    /// <summary>
    /// Reduces the stacked [C; A] in place, and writes the n by n matrix U'. There must be an output.
    /// </summary>
    public static void Reduce(double* system, int stride, int outputs, in Block inverse, double* scratch)
    {
        int states = inverse.Rows;
        inverse.SetIdentity();
        for (int i = 0; i < states - 1; i++)
        {
            double* corner = system + i + (nint)i * stride;
            int length = states - i;
            bool isReduced = true;
            for (nint j = 0; j < length; j++)
            {
                scratch[j] = corner[j * stride];
                isReduced &= j == 0 || scratch[j] == 0;
                corner[j * stride] = 0;
            }

            *corner = isReduced ? scratch[0] : Householder.MakeReflector(scratch, 1, length);
            if (isReduced)
                continue;
            Householder.Reflect(scratch, 1, new(corner + 1, states + outputs - i - 1, length, stride));
            Householder.Reflect(scratch, 1, inverse.Slice(i, length));

            // The rows of A lie across memory, so each column takes the reflection by itself.
            for (nint j = 0; j < states; j++)
                Householder.Reflect(scratch, 1, new(system + outputs + i + j * stride, 1, length, 1));
        }
    }
}
