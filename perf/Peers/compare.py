"""Holds our times against the fastest peer with the right answer: the rows of targets.tsv, or the sweep.

Exits 1 if a target is missed. DOTNET_EnableAVX512=0 selects the AVX2 targets, as it does our AVX2 code.
"""
import argparse
import os
import re
import sys
from collections import namedtuple
from pathlib import Path

import sizes

Row = namedtuple("Row", "workload name microseconds answer")
Target = namedtuple("Target", "workload method facing ratio")


def cells(path):
    return [line.split("\t") for line in Path(path).read_text().splitlines() if "\t" in line and line[0] != "#"]


def rows(path):
    return [Row(workload, name, float(time), float(answer.replace("NA", "nan")))
            for workload, name, time, answer in cells(path)]


def targets(pattern, sweep=False):
    """In the sweep, each step must be at least as fast as the fastest form of BLASFEO's that is right."""
    if sweep:
        return [Target(workload, method, "BLASFEO", 1)
                for kind, method in (("kalman", "kalman"), ("sqrt", "square-root")) for size in sizes.SWEEP
                if re.search(pattern, workload := f"{kind}-{sizes.name(size)}")]
    wide = "avx512f" in Path("/proc/cpuinfo").read_text() and os.environ.get("DOTNET_EnableAVX512") != "0"
    return [Target(workload, method, facing, float(avx512 if wide else avx2))
            for workload, method, facing, avx512, avx2 in cells(Path(__file__).with_name("targets.tsv"))
            if re.search(pattern, workload)]


def is_right(row, reference):
    """A fit's answer is its log L. No two searches stop at the same point, and EM stops well short of the top."""
    excess = row.answer - reference
    if row.workload.startswith("fit-"):
        return -0.01 <= excess <= (1 if row.workload.startswith("fit-factors") else 0.01)
    return abs(excess) <= abs(reference) * (1e-6 if row.workload.startswith("gradient-") else 1e-7)


def verdict(target, theirs, ours):
    theirs = [row for row in theirs if row.workload == target.workload]
    ours = [row for row in ours if (row.workload, row.name) == (target.workload, target.method)]
    rivals = [row for row in theirs if re.search(target.facing, row.name) and is_right(row, theirs[0].answer)]
    if not rivals or not ours:
        return False, "not measured"
    if not all(is_right(row, theirs[0].answer) for row in ours):
        return False, f"our answer is wrong: expected {theirs[0].answer}"
    best, time = min(rivals, key=lambda row: row.microseconds), min(row.microseconds for row in ours)
    ratio = best.microseconds / time
    return ratio >= target.ratio, f"{time:10.4g}{best.microseconds:12.6g}{ratio:9.4g}{target.ratio:8g}  {best.name}"


def report(peers_file, ours_file, pattern=".", sweep=False):
    theirs, ours, outcomes = rows(peers_file), rows(ours_file), []
    print(f"{'':6}{'workload':20}{'method':14}{'our us':>10}{'peer us':>12}{'ratio':>9}{'target':>8}  fastest peer")
    for target in targets(pattern, sweep):
        met, text = verdict(target, theirs, ours)
        outcomes.append(met)
        print(f"{'met' if met else 'SHORT':6}{target.workload:20}{target.method:14}{text}")
    first = {row.workload: row.answer for row in reversed(theirs)}
    wrong = [row for row in theirs if re.search(pattern, row.workload) and not is_right(row, first[row.workload])]
    for peer in dict.fromkeys(row.name for row in wrong):
        print(f"Not counted, for a wrong answer: {peer} on", *(row.workload for row in wrong if row.name == peer))
    print(f"{sum(outcomes)} of {len(outcomes)} targets met")
    return int(not outcomes or not all(outcomes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers_file")
    parser.add_argument("ours_file")
    parser.add_argument("pattern", nargs="?", default=".", help="a pattern for the workloads")
    parser.add_argument("--sweep", action="store_true", help="hold every size from 4 to 128 states against BLASFEO")
    sys.exit(report(**vars(parser.parse_args())))
