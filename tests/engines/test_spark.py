"""The claim-level SQL on a Spark cluster of two executor processes, on loopback."""

import os
import socket

import pytest

from books import as_ledger, cells_of, claims_apart, published, runoff, with_placeholders

pytestmark = pytest.mark.spark
HISTORY = with_placeholders()
MASTER = "local-cluster[2,1,1024]"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    import pyspark
    from pyspark.sql import SparkSession

    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_HOME": os.path.dirname(pyspark.__file__)}
    folder = tmp_path_factory.mktemp("spark")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    session = (
        SparkSession.builder.master(MASTER)
        .config(
            map={
                "spark.ui.enabled": "false",
                "spark.sql.codegen.wholeStage": "false",
                "spark.ui.showConsoleProgress": "false",
                "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
                "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
                "spark.driver.host": "127.0.0.1",
                "spark.sql.shuffle.partitions": "4",
                "spark.sql.warehouse.dir": str(folder / "warehouse"),
                "spark.driver.memory": "2g",
                "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
                "spark.connect.grpc.binding.address": "127.0.0.1",
                "spark.connect.grpc.binding.port": str(port),
            }
        )
        .getOrCreate()
    )
    HISTORY.to_parquet(folder / "history.parquet", index=False)
    as_ledger(HISTORY).to_parquet(folder / "ledger.parquet", index=False)
    yield session, folder, port
    session.stop()


def test_a_parquet_history_gives_the_same_cells(build, cluster):
    session, folder, _ = cluster
    there = build(folder / "history.parquet", engine="spark", spark_master=MASTER)
    here = build(HISTORY)
    assert cells_of(there) == cells_of(here)
    assert claims_apart(there) == claims_apart(here)
    assert there.rows("select * from failed_checks") == []
    assert session.sparkContext._jsc.sc().getExecutorMemoryStatus().size() == 1 + 2  # and the driver


def test_a_ledger_table_through_spark_connect(build, cluster, tmp_path):
    session, folder, port = cluster
    session.read.parquet(str(folder / "ledger.parquet")).createGlobalTempView("ledger")
    settings = [
        "--set",
        "engine=spark",
        "--set",
        "table=global_temp.ledger",
        "--set",
        f"spark_remote=sc://127.0.0.1:{port}",
    ]
    result = runoff("run", *settings, "--out", tmp_path, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (
        published(tmp_path, "from state_triangles order by all")
        == cells_of(build(folder / "ledger.parquet"))[0]
    )
