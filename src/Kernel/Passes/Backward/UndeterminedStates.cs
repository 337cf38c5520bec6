namespace Riccati.Kernel;

/// <summary>Puts NaN in whatever depends on an unknown that the whole series leaves unresolved.</summary>
/// <remarks>No output sees such an unknown, so its weights move with the transition alone.</remarks>
internal static unsafe class UndeterminedStates<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    public static void Mark(Engine<TLanes> engine, in Series series, in Request request)
    {
        if (engine.LastChange is null || engine.LastChange->Substitution.Rest.Columns == 0)
            return;
        (Store work, int n, int p) = (engine.Work, engine.System->States, engine.System->Outputs);
        Belief start = engine.NewBelief();
        engine.ReadStart(ref start);
        Block weights = start.Diffuse, room = Block.Take(work, n, weights.Columns);
        double* scratch = Block.Take(work, Math.Max(n, p)).Data;
        for (Change* change = engine.FirstChange; change is not null; change = change->Next)
        {
            Block rest = Block.Take(work, n, change->Substitution.Rest.Columns);
            Weights.Multiply<TLanes>(rest, weights, change->Substitution.Rest, scratch);
            change->Substitution.DropBlurred<TLanes>(rest, weights, room, scratch);
            weights = rest;
        }

        Block next = Block.Take(work, n, weights.Columns), signal = Block.Take(work, p, weights.Columns);
        (SmoothedTargets smoothed, DrawTargets draws, long rows) = (request.Smoothed, request.Draws, series.Rows);
        for (long t = 0; t < rows; t++)
        {
            Terms* terms = engine.Cursor.At(t);
            Weights.Multiply<TLanes>(signal, terms->Observation, weights, scratch);
            for (int i = 0; i < n; i++)
            {
                if (!weights.HasEntryInRow(i))
                    continue;
                Spoil(smoothed.States, t * n + i);
                Spoil(smoothed.StateVariances, t * n + i);
                Spoil(smoothed.StateCovariances, (t * n + i) * n, n);
                Spoil(smoothed.StateCovariances, t * n * n + i, n, n);
                Spoil(smoothed.LagCovariances, ((t - 1) * n + i) * n, t > 0 ? n : 0);
                Spoil(smoothed.LagCovariances, t * n * n + i, t < rows - 1 ? n : 0, n);
                Spoil(draws.States, t * n + i, draws.Count, rows * n);
            }

            for (int i = 0; i < p; i++)
            {
                if (!signal.HasEntryInRow(i) || !double.IsNaN(series.Row(t)[i]))
                    continue;
                Spoil(smoothed.Signals, t * p + i);
                Spoil(smoothed.SignalVariances, t * p + i);
                Spoil(draws.Observations, t * p + i, draws.Count, rows * p);
            }

            Weights.Move<TLanes>(next, terms->Transition, weights, scratch);
            (weights, next) = (next, weights);
        }
    }

    private static void Spoil(double* table, long first, int count = 1, long step = 1)
    {
        for (int k = 0; k < count && table is not null; k++)
            table[first + k * step] = double.NaN;
    }
}
