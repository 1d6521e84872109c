"""Counted cycles in a form that can be compared: {(range, mean, count): how many}."""

from collections import Counter

import rainflow


def table(cycles):
    counts = Counter()
    for span, mean, count in zip(cycles.ranges, cycles.means, cycles.counts, strict=True):
        counts[span, mean, count] += 1
    return counts


def peer_table(values):
    return Counter((span, mean, count) for span, mean, count, *_ in rainflow.extract_cycles(values) if span)
