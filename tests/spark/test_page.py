"""The example of docs/spark.md, in a process of its own, since it stops its session."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from feeding import needs_spark


@pytest.mark.spark
def test_the_example_runs(tmp_path):
    needs_spark()
    page = (Path(__file__).parents[2] / "docs" / "spark.md").read_text()
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.S))
    settings = {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | settings, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    assert b"warming_up" in done.stdout
