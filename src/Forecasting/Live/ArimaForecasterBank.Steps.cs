using System.Runtime.CompilerServices;

namespace Riccati.Forecasting;

public sealed partial class ArimaForecasterBank
{
    // The filters leave a member as it was if its value is infinite.
    private const double NoStep = double.PositiveInfinity;

    /// <summary>Compares a value for each slot with its prediction, without taking it in.</summary>
    /// <param name="values">One value a slot; NaN asks for the prediction alone.</param>
    /// <param name="innovations">Receives one a slot; NaN for an empty slot, and for an input that would fail.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    public void Score(ReadOnlySpan<double> values, Span<Innovation> innovations, MatrixView regressors = default)
    {
        CheckStep(values, innovations, default, regressors, default);
        _filters.Score(ToErrors(values, regressors, default), innovations);
        RestoreLevels(innovations);
    }

#pragma warning disable RS0027 // The longer overload has no optional parameter, so no call can become ambiguous.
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
        MatrixView regressors = default) => Update(values, innovations, statuses, regressors, sittingOut: default);
#pragma warning restore RS0027

    /// <summary>The same for the members that take part in this tick.</summary>
    /// <param name="values">One value a slot, NaN where it is missing. Those of empty slots are ignored.</param>
    /// <param name="innovations">Optionally receives one a slot; NaN for a slot that took no step.</param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    /// <param name="sittingOut">
    /// Empty, or true for each member that sits the tick out. Its inputs are ignored, and neither its state nor its
    /// time moves. That is no failure.
    /// </param>
    /// <returns>The number of members that failed.</returns>
    public int Update(
        ReadOnlySpan<double> values,
        Span<Innovation> innovations,
        Span<RiccatiStatus> statuses,
        MatrixView regressors,
        ReadOnlySpan<bool> sittingOut)
    {
        statuses = statuses.IsEmpty ? _statuses : statuses;
        CheckStep(values, innovations, statuses, regressors, sittingOut);
        int stopped = _filters.Update(ToErrors(values, regressors, sittingOut), innovations, statuses);
        RestoreLevels(innovations);
        return HoldClocks(stopped, statuses, sittingOut);
    }

    /// <summary>Takes the next value of every member as <see cref="ArimaForecaster.UpdateRobust"/> does.</summary>
    /// <inheritdoc
    ///     cref="Update(ReadOnlySpan{double}, Span{Innovation}, Span{RiccatiStatus}, MatrixView, ReadOnlySpan{bool})"
    ///     path="/param|/returns"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int UpdateRobust(
        ReadOnlySpan<double> values,
        Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default,
        MatrixView regressors = default,
        ReadOnlySpan<bool> sittingOut = default)
    {
        statuses = statuses.IsEmpty ? _statuses : statuses;
        CheckStep(values, innovations, statuses, regressors, sittingOut);
        _filters.Score(RemoveEverything(values, regressors, sittingOut), _expected);
        long steps = Steps;
        for (int slot = 0; slot < _errors.Length; slot++)
            _errors[slot] = Judge(slot, steps).ForFilter;
        int stopped = _filters.Update(_errors, default, statuses);

        // Judging again costs less than the memory to keep every judgement until the filters have accepted it.
        for (int slot = 0; slot < _errors.Length; slot++)
        {
            bool stepped = statuses[slot] == RiccatiStatus.Success && Contains(slot);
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

        return HoldClocks(stopped, statuses, sittingOut);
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
        ReadOnlySpan<bool> sittingOut)
    {
        CheckLength(values.Length, nameof(values), optional: false);
        CheckLength(innovations.Length, nameof(innovations));
        CheckLength(statuses.Length, nameof(statuses));
        CheckLength(sittingOut.Length, nameof(sittingOut));
        if (regressors.Columns != RegressorCount || (RegressorCount > 0 && regressors.Rows != Capacity))
        {
            throw new ArgumentException(
                $"regressors is {regressors.Rows} by {regressors.Columns}; expected {Capacity} by {RegressorCount}.",
                nameof(regressors));
        }

        Buffers.CheckApart(innovations, values, nameof(innovations), nameof(values));
        Buffers.CheckApart(innovations, sittingOut, nameof(innovations), nameof(sittingOut));
        Buffers.CheckApart(statuses, values, nameof(statuses), nameof(values));
        Buffers.CheckApart(statuses, sittingOut, nameof(statuses), nameof(sittingOut));
        Buffers.CheckApart(statuses, (ReadOnlySpan<Innovation>)innovations, nameof(statuses), nameof(innovations));

        void CheckLength(int length, string name, bool optional = true)
        {
            if (length != Capacity && !(optional && length == 0))
                throw new ArgumentException($"{name} has {length} values; expected {Capacity}.", name);
        }
    }

    /// <summary>What the filters take, by the shortest way that the members allow.</summary>
    private ReadOnlySpan<double> ToErrors(
        ReadOnlySpan<double> values, MatrixView regressors, ReadOnlySpan<bool> sittingOut) =>
        _membersWithExtras > 0 || !sittingOut.IsEmpty ? RemoveEverything(values, regressors, sittingOut)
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
    private double[] RemoveEverything(ReadOnlySpan<double> values, MatrixView regressors, ReadOnlySpan<bool> sittingOut)
    {
        if (_membersWithLevels > 0)
            RemoveLevels(values, regressors);
        else
            Array.Clear(_levels);
        for (int slot = 0; slot < values.Length; slot++)
        {
            _levels[slot] += _robust[slot].Shift;
            bool sitsOut = !sittingOut.IsEmpty && sittingOut[slot];
            _modelled[slot] = sitsOut ? NoStep : _members[slot].Terms.Transform.Apply(values[slot]);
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

    /// <summary>Holds the time of the members that took no step, and returns how many of them failed.</summary>
    private int HoldClocks(int stopped, Span<RiccatiStatus> statuses, ReadOnlySpan<bool> sittingOut)
    {
        int failures = 0;
        for (int slot = 0; stopped > 0 && slot < statuses.Length; slot++)
        {
            if (statuses[slot] == RiccatiStatus.Success)
                continue;
            _members[slot].Lead--;
            if (!sittingOut.IsEmpty && sittingOut[slot])
                statuses[slot] = RiccatiStatus.Success;
            else
                failures++;
        }

        return failures;
    }
}
