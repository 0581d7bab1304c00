import pytest
from distributed import Client, LocalCluster

from tests.experiments.scripted import until


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as running,
        Client(running, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def dask(client):
    """The address of an idle cluster. The tests solve the same jobs, so what one left would answer the next."""
    client.wait_for_workers(2)
    yield client.cluster.scheduler_address
    left = client.list_datasets()
    client.unpublish_dataset(list(left))
    until(lambda: not client.cluster.scheduler.tasks and not any(client.run(_tasks_here).values()))
    assert not left


def _tasks_here(dask_worker):
    return len(dask_worker.state.tasks)
