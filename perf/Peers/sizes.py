"""The sizes of the timed steps, as states, noises and outputs. Run alone, it prints those of the sweep."""

BENCHMARKS = [(4, 2, 2), (6, 3, 3), (12, 4, 4), (32, 8, 4), (128, 16, 8)]


def scaled(states):
    """Noises and outputs on the straight line between the benchmarks on either side, with halves rounded up."""
    below, above = next(pair for pair in zip(BENCHMARKS, BENCHMARKS[1:]) if states <= pair[1][0])
    span, along = above[0] - below[0], states - below[0]
    return tuple(low + (2 * (high - low) * along + span) // (2 * span) for low, high in zip(below, above))


SWEEP = [scaled(states) for states in range(4, 129)]


def name(size):
    return "x".join(map(str, size))


if __name__ == "__main__":
    print(*map(name, SWEEP), sep="\n")
