"""Times the Python peers: the least CPU time of a call, over 0.8 s of batches of about 10 ms."""
import os
import re
import time
import warnings


def wanted(workload):
    return re.search(os.environ.get("PEER_ROWS", ""), workload)


def measure(call):
    """The call's answer, and its seconds."""
    def seconds_each(calls):
        start = time.thread_time()
        for _ in range(calls):
            call()
        return (time.thread_time() - start) / calls

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        answer = call()  # This one also pays for any compilation.
        least = seconds_each(1)
        calls = max(1, int(0.01 / least))
        for _ in range(int(0.8 / (least * calls))):
            least = min(least, seconds_each(calls))
    return answer, least


def report(workload, peer, call):
    if wanted(workload):
        answer, least = measure(call)
        print(workload, peer, f"{1e6 * least:.6g}", f"{answer:.12g}", sep="\t", flush=True)
