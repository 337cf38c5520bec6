"""Times the peers and then the scoreboard in one sitting, and holds the two against targets.tsv or the sweep.

Every program prints rows of workload, name, microseconds and answer. The time is the least CPU time of one call on
one thread. The rows are kept in artifacts/comparison.
"""
import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import compare
import sizes

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ENVIRONMENTS = Path(os.environ.get("RICCATI_PEERS", ROOT / "artifacts/peers")).resolve()
PYTHON = ENVIRONMENTS / "py/bin/python"
RESULTS = ROOT / "artifacts/comparison"


def output(*command, **environment):
    print(*command[:8], *["..."] * (len(command) > 8), file=sys.stderr)
    return subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def built(project, assembly):
    """Builds a .NET program. No compiler stays behind to disturb the timing."""
    subprocess.run(["dotnet", "build", ROOT / project, "-c", "Release", "-v", "quiet", "--disable-build-servers"],
                   stdout=sys.stderr, check=True)
    return ROOT / f"artifacts/bin/{assembly}/release/{assembly}.dll"


def square_root(data):
    output("g++", "-O2", HERE / "square_root.cpp", "-o", data / "square_root", "-lslicot", "-lopenblas")
    mkl = (ENVIRONMENTS / "mkl/lib/libmkl_rt.so").resolve(strict=True)
    program = data / "square_root"
    return output(program, data, "OpenBLAS") + output(program, data, "MKL", LD_PRELOAD=str(mkl))


def conventional(data):
    # When our code is held to AVX2, so is Eigen's.
    machine = "haswell" if os.environ.get("DOTNET_EnableAVX512") == "0" else "native"
    output("g++", "-O3", f"-march={machine}", "-DNDEBUG", "-I/usr/include/eigen3", "-I/usr/include/opencv4",
           HERE / "conventional.cpp", "-o", data / "conventional", "-lopencv_video", "-lopencv_core")
    return output(data / "conventional", data)


def blasfeo(data):
    """Runs at each size that the folder has data for."""
    prefix = ENVIRONMENTS / "blasfeo"
    output("g++", "-O2", f"-I{prefix}/include", HERE / "blasfeo.cpp", "-o", data / "blasfeo", f"-L{prefix}/lib",
           "-lblasfeo", f"-Wl,-rpath,{prefix}/lib")
    names = [name for name in map(sizes.name, sizes.SWEEP) if (data / f"{name}.txt").exists()]
    return output(data / "blasfeo", data, *names)


# A workload's first answer is the one that the others, and ours, must agree with.
PEERS = {
    "statsmodels": lambda _: output(PYTHON, HERE / "time_statsmodels.py"),
    "tasks": lambda _: output(PYTHON, HERE / "time_tasks.py"),
    "r": lambda data: output(ENVIRONMENTS / "r/bin/Rscript", HERE / "arima.R", data),
    "statsforecast": lambda _: output(ENVIRONMENTS / "sf2/bin/python", HERE / "time_statsforecast.py"),
    "square-root": square_root,
    "conventional": conventional,
    "mathnet": lambda _: output("dotnet", built("perf/Peers/MathNet", "MathNetPeer")),
    "blasfeo": blasfeo,
}
SWEEP_PEERS = {"textbook": lambda _: output(PYTHON, HERE / "textbook.py"), "blasfeo": blasfeo}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", default=".", help="a pattern for the workloads")
    parser.add_argument("--peers", nargs="*", help="only print these peers' rows, or all, and compare nothing")
    parser.add_argument("--sweep", action="store_true", help="time both steps at every size from 4 to 128 states")
    arguments = parser.parse_args()
    peers, steps, prefix = (SWEEP_PEERS, sizes.SWEEP, "sweep-") if arguments.sweep else (PEERS, sizes.BENCHMARKS, "")
    if not set(arguments.peers or ()) <= set(peers):
        parser.error(f"the peers are {', '.join(peers)}")

    subprocess.run([HERE / "setup.sh", ENVIRONMENTS], stdout=sys.stderr, check=True)
    for forced in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(forced, None)
    os.environ.update(PEER_ROWS=arguments.rows, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1",
                      MKL_THREADING_LAYER="SEQUENTIAL", PYTHONDONTWRITEBYTECODE="1")
    with tempfile.TemporaryDirectory() as data:
        output(PYTHON, HERE / "workloads.py", data, *map(sizes.name, steps))
        theirs = "".join(peers[peer](Path(data)) for peer in arguments.peers or peers)
    if arguments.peers is not None:
        print(theirs, end="")
        return 0

    RESULTS.mkdir(parents=True, exist_ok=True)
    peers_file, ours_file = RESULTS / f"{prefix}peers.tsv", RESULTS / f"{prefix}ours.tsv"
    peers_file.write_text(theirs)

    # The scoreboard matches its pattern against the workload, a space and the method.
    chosen = "|".join(f"{row.workload} {row.method}" for row in compare.targets(arguments.rows, arguments.sweep))
    ours_file.write_text(output("dotnet", built("perf/Scoreboard", "Scoreboard"), f"^({chosen})$"))
    return compare.report(peers_file, ours_file, arguments.rows, arguments.sweep)


if __name__ == "__main__":
    sys.exit(main())
