"""A batch of many small data sets: time in the sampler, memory, and Dask with a killed worker."""

import argparse
import os
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import psutil

import rjmix

SHORT = {"sweeps": 10, "burn": 10, "chains": 1}
VALUES = 60


class Simulated(Mapping):
    """Data sets of one to three groups, each made when it is asked for.

    `samples` gathers the memory of this process and of its workers at each tenth of the way.
    `midway` is called once, while work is in flight.
    """

    def __init__(self, count, midway=lambda: None):
        self.count, self.midway, self.samples = count, midway, {}

    def __len__(self):
        return self.count

    def __iter__(self):
        return iter(range(self.count))

    def __getitem__(self, index):
        if (index + 1) % max(self.count // 10, 1) == 0:
            self.samples[index + 1] = megabytes()
        if index == self.count * 3 // 4:
            self.midway()
        random = np.random.default_rng(index)
        return random.normal(5 * random.integers(index % 3 + 1, size=VALUES))


def megabytes():
    caller = psutil.Process()
    workers = 0
    for child in caller.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            workers += child.memory_info().rss
    return caller.memory_info().rss / 1e6, workers / 1e6


def timed(data, **options):
    start = time.perf_counter()
    result = rjmix.batch(data, seed=1, **options)
    if result.failures:
        raise SystemExit(f"Some fits failed: {result.failures}")
    return result, time.perf_counter() - start


def sampler_share(count, cores):
    with tempfile.TemporaryDirectory() as folder:
        result, seconds = timed(Simulated(count), cores=cores, out=folder)
    inside = sum(entry["sampling_seconds"] for entry in result.summary())
    print("| Data sets at default length, kept on disk | Seconds | Time in the sampler |")
    print("| --- | --- | --- |")
    print(f"| {count} | {seconds:.1f} | {inside / (cores * seconds):.0%} |", flush=True)


def memory(count, cores):
    data = Simulated(count)
    _, seconds = timed(data, cores=cores, **SHORT)
    print(f"\n{count:,} data sets of {SHORT['sweeps']} sweeps took {seconds:.0f} s.\n")
    print("| Data sets begun | Caller, MB | Workers, MB |\n| --- | --- | --- |")
    for begun, (caller, workers) in data.samples.items():
        print(f"| {begun:,} | {caller:.0f} | {workers:.0f} |", flush=True)


def answers(result):
    return [(entry["posterior_k"], entry["posterior_h"]) for entry in result.summary()]


def dask(count, cores):
    from distributed import Client, LocalCluster

    local = answers(timed(Simulated(count), cores=cores, **SHORT)[0])
    print("\n| Dask on loopback | Data sets | Seconds | Same as local |\n| --- | --- | --- | --- |")
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=cores,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=quiet,
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        victim = psutil.Process(min(client.run(os.getpid).values()))
        for label, kill in (("undisturbed", lambda: None), ("one worker killed", victim.kill)):
            data = Simulated(count, kill)
            result, seconds = timed(data, scheduler=cluster.scheduler_address, **SHORT)
            same = "yes" if answers(result) == local else "NO"
            print(f"| {label} | {count} | {seconds:.1f} | {same} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only try that it runs")
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    cores, quick = arguments.cores, arguments.quick
    timed(Simulated(1), **SHORT)  # Compiling is no part of the measure.

    print(f"Data sets of {VALUES} values on {cores} cores, the workers' start-up included.\n")
    sampler_share(cores * (1 if quick else 12), cores)
    memory(300 if quick else 10_000, cores)
    dask(60 if quick else 200, cores)


if __name__ == "__main__":
    main()
