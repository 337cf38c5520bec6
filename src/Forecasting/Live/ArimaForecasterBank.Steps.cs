using System.Runtime.CompilerServices;

namespace Riccati.Forecasting;

public sealed partial class ArimaForecasterBank
{
    /// <summary>Compares a value for each slot with its prediction, without taking it in.</summary>
    /// <param name="values">One value a slot; NaN asks for the prediction alone.</param>
    /// <param name="innovations">Receives one a slot; NaN for an empty slot, and for an input that would fail.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    public void Score(ReadOnlySpan<double> values, Span<Innovation> innovations, MatrixView regressors = default)
    {
        CheckStep(values, innovations, default, regressors, default);
        _filters.Score(ToErrors(values, regressors), innovations);
        RestoreLevels(innovations);
    }

    /// <summary>
    /// Takes the next value of every member. One fails, and stays as it was, if its value or a regressor is infinite or
    /// its value is outside its transform.
    /// </summary>
    /// <param name="values">One value a slot, NaN where it is missing. Those of empty slots are ignored.</param>
    /// <param name="innovations">Optionally receives one a slot; NaN for a slot that took no step.</param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    /// <returns>The number of members that failed.</returns>
    public int Update(
        ReadOnlySpan<double> values,
        Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default,
        MatrixView regressors = default) => UpdateExcept(values, default, innovations, statuses, regressors);

    /// <summary>The same, while some members sit the step out: they stay as they are, and their clocks stand.</summary>
    /// <param name="values">One value a slot, NaN where it is missing. Those of empty slots are ignored.</param>
    /// <param name="idle">One flag a slot, true for a member that sits out, whose inputs are ignored; or empty.</param>
    /// <param name="innovations">Optionally receives one a slot; NaN for a slot that took no step.</param>
    /// <param name="statuses">Optionally receives one status a slot. Sitting out is no failure.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    /// <returns>The number of members that failed.</returns>
    public int UpdateExcept(
        ReadOnlySpan<double> values,
        ReadOnlySpan<bool> idle,
        Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default,
        MatrixView regressors = default)
    {
        statuses = statuses.IsEmpty ? _statuses : statuses;
        CheckStep(values, innovations, statuses, regressors, idle);
        int failures = _filters.UpdateExcept(ToErrors(values, regressors), idle, innovations, statuses);
        RestoreLevels(innovations);
        HoldClocks(failures, statuses, idle);
        return failures;
    }

    /// <summary>Takes the next value of every member as <see cref="ArimaForecaster.UpdateRobust"/> does.</summary>
    /// <inheritdoc cref="Update" path="/param|/returns"/>
    public int UpdateRobust(
        ReadOnlySpan<double> values,
        Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default,
        MatrixView regressors = default) => UpdateRobustExcept(values, default, innovations, statuses, regressors);

    /// <summary>The same, while some members sit the step out, as in <see cref="UpdateExcept"/>.</summary>
    /// <inheritdoc cref="UpdateExcept" path="/param|/returns"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public int UpdateRobustExcept(
        ReadOnlySpan<double> values,
        ReadOnlySpan<bool> idle,
        Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default,
        MatrixView regressors = default)
    {
        statuses = statuses.IsEmpty ? _statuses : statuses;
        CheckStep(values, innovations, statuses, regressors, idle);
        _filters.Score(RemoveEverything(values, regressors), _expected);
        long steps = Steps;
        for (int slot = 0; slot < _errors.Length; slot++)
            _errors[slot] = Judge(slot, steps).ForFilter;
        int failures = _filters.UpdateExcept(_errors, idle, default, statuses);

        // Judging again costs less than the memory to keep every judgement until the filters have accepted it.
        for (int slot = 0; slot < _errors.Length; slot++)
        {
            bool stepped = !StoodStill(slot, statuses, idle) && Contains(slot);
            if (!innovations.IsEmpty)
            {
                innovations[slot] = stepped
                    ? _members[slot].Terms.ToUnits(OuterTerms.Restore(_expected[slot], _levels[slot], _variances[slot]))
                    : new(double.NaN, double.NaN, double.NaN);
            }

            if (!stepped)
                continue;
            _membersWithExtras += HasExtras(slot) ? 0 : 1;
            _robust[slot].Learn(Judge(slot, steps), Streaks(slot));
            _variances[slot] = _robust[slot].Variance;
        }

        HoldClocks(failures, statuses, idle);
        return failures;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private RobustStep Judge(int slot, long steps) => _robust[slot].Judge(
        _modelled[slot], _levels[slot], _expected[slot], Streaks(slot), _members[slot].Lead + steps);

    // The regressors may overlap an output, since all of them are read before anything is written.
    private void CheckStep(
        ReadOnlySpan<double> values,
        Span<Innovation> innovations,
        Span<RiccatiStatus> statuses,
        MatrixView regressors,
        ReadOnlySpan<bool> idle)
    {
        CheckLength(values.Length, nameof(values), optional: false);
        CheckLength(innovations.Length, nameof(innovations));
        CheckLength(statuses.Length, nameof(statuses));
        CheckLength(idle.Length, nameof(idle));
        if (regressors.Columns != RegressorCount || (RegressorCount > 0 && regressors.Rows != Capacity))
        {
            throw new ArgumentException(
                $"regressors is {regressors.Rows} by {regressors.Columns}; expected {Capacity} by {RegressorCount}.",
                nameof(regressors));
        }

        Buffers.CheckApart(innovations, values, nameof(innovations), nameof(values));
        Buffers.CheckApart(innovations, idle, nameof(innovations), nameof(idle));
        Buffers.CheckApart(statuses, values, nameof(statuses), nameof(values));
        Buffers.CheckApart(statuses, idle, nameof(statuses), nameof(idle));
        Buffers.CheckApart(statuses, (ReadOnlySpan<Innovation>)innovations, nameof(statuses), nameof(innovations));

        void CheckLength(int length, string name, bool optional = true)
        {
            if (length != Capacity && !(optional && length == 0))
                throw new ArgumentException($"{name} has {length} values; expected {Capacity}.", name);
        }
    }

    /// <summary>What the filters take, by the shortest way that the members allow.</summary>
    private ReadOnlySpan<double> ToErrors(ReadOnlySpan<double> values, MatrixView regressors) =>
        _membersWithExtras > 0 ? RemoveEverything(values, regressors)
        : _membersWithLevels > 0 ? RemoveLevels(values, regressors)
        : values;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] RemoveLevels(ReadOnlySpan<double> values, MatrixView regressors)
    {
        long steps = Steps;
        for (int slot = 0; slot < values.Length; slot++)
        {
            ref readonly Member member = ref _members[slot];
            ReadOnlySpan<double> row = member.Terms.RegressorCount > 0 ? regressors.Row(slot) : default;
            _levels[slot] = member.Terms.Level(member.Lead + steps, row);
            _errors[slot] = OuterTerms.Error(values[slot], _levels[slot]);
        }

        return _errors;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] RemoveEverything(ReadOnlySpan<double> values, MatrixView regressors)
    {
        if (_membersWithLevels > 0)
            RemoveLevels(values, regressors);
        else
            Array.Clear(_levels);
        for (int slot = 0; slot < values.Length; slot++)
        {
            _levels[slot] += _robust[slot].Shift;
            _modelled[slot] = _members[slot].Terms.Transform.Apply(values[slot]);
            _errors[slot] = OuterTerms.Error(_modelled[slot], _levels[slot]);
        }

        return _errors;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RestoreLevels(Span<Innovation> innovations)
    {
        for (int slot = 0; slot < innovations.Length; slot++)
            innovations[slot] = OuterTerms.Restore(innovations[slot], _levels[slot], _variances[slot]);
        for (int slot = 0; _membersWithExtras > 0 && slot < innovations.Length; slot++)
            innovations[slot] = _members[slot].Terms.ToUnits(innovations[slot]);
    }

    /// <summary>A member's time is counted from the bank's steps, so one that took none falls behind by one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void HoldClocks(int failures, ReadOnlySpan<RiccatiStatus> statuses, ReadOnlySpan<bool> idle)
    {
        for (int slot = 0; (failures > 0 || !idle.IsEmpty) && slot < statuses.Length; slot++)
        {
            if (StoodStill(slot, statuses, idle))
                _members[slot].Lead--;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool StoodStill(int slot, ReadOnlySpan<RiccatiStatus> statuses, ReadOnlySpan<bool> idle) =>
        statuses[slot] != RiccatiStatus.Success || (!idle.IsEmpty && idle[slot]);
}
