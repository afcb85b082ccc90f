import pytest


@pytest.fixture
def client():
    """Of a cluster within this process, whose one worker has one thread."""
    distributed = pytest.importorskip("distributed")
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected
