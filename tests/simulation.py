"""Queues simulated by Ciw, and whether a mean agrees with what a simulation shows."""

import ciw
import numpy as np

BATCHES = 20


def simulated(arrivals, service, jobs=20_000, seed=1, **network):
    """Ciw's records in order of arrival, after a warm-up. A law is one of ``ciw.dists``.

    With several classes, the laws are dicts from the class to a list of one law.
    """
    ciw.seed(seed)
    laws = [law if isinstance(law, dict) else [law] for law in (arrivals, service)]
    node = network.pop("node_class", None)
    network.setdefault("number_of_servers", [1])
    model = ciw.create_network(
        arrival_distributions=laws[0], service_distributions=laws[1], **network
    )
    run = ciw.Simulation(model, node_class=node)
    run.simulate_until_max_customers(jobs, method="Arrive")
    records = sorted(run.get_all_records(), key=lambda record: record.arrival_date)
    return records[len(records) // 20 : -len(records) // 100]


def assert_mean(samples, expected, within=0.1):
    """The mean lies within four standard errors of batch means, and those are small."""
    means = [np.mean(batch) for batch in np.array_split(np.asarray(samples, float), BATCHES)]
    error = np.std(means, ddof=1) / np.sqrt(BATCHES)
    assert abs(np.mean(means) - float(expected)) <= 4 * error + 1e-12, (np.mean(means), expected)
    assert error <= within * abs(float(expected)) / 2, f"the simulation is too short: {error}"
