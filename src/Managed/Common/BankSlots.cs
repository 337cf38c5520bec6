using System.Collections;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Which slots of a bank hold a member.</summary>
internal sealed class BankSlots(int capacity)
{
    private readonly BitArray _taken = new(capacity);
    private int _firstFree;

    public int Capacity => _taken.Length;

    public int Count { get; private set; }

    public bool Contains(int slot) => (uint)slot < Capacity && _taken[slot];

    /// <summary>The first empty slot.</summary>
    public int Free()
    {
        if (Count == Capacity)
            throw new InvalidOperationException($"The bank is full: it has {Capacity} slots.");
        while (_taken[_firstFree])
            _firstFree++;
        return _firstFree;
    }

    /// <summary>Refuses a slot that holds no member.</summary>
    public void Require(int slot)
    {
        Check.Range(slot, 0, Capacity - 1);
        if (!_taken[slot])
            throw new ArgumentException($"Slot {slot} is empty; expected a member's.", nameof(slot));
    }

    public void Take(int slot) => (Count, _taken[slot]) = (Count + (_taken[slot] ? 0 : 1), true);

    public void Release(int slot)
    {
        Require(slot);
        (Count, _taken[slot], _firstFree) = (Count - 1, false, Math.Min(_firstFree, slot));
    }
}
