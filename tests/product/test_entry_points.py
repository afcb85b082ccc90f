import os
import subprocess
import sys

PLUGIN = """
from oscnet.plugins import hookimpl
from oscnet.topologies import Ring

class Plugin:
    @hookimpl
    def oscnet_topologies(self):
        return {"loop": Ring}
"""


def test_a_class_serves_as_an_entry_point(tmp_path):
    (tmp_path / "loops.py").write_text(PLUGIN)
    (tmp_path / "loops-1.dist-info").mkdir()
    (tmp_path / "loops-1.dist-info" / "METADATA").write_text("Name: loops\nVersion: 1\n")
    (tmp_path / "loops-1.dist-info" / "entry_points.txt").write_text("[oscnet]\nloops = loops:Plugin\n")
    code = "from oscnet import plugins; print(plugins.lookup('topology', 'loop').__name__, plugins.broken())"
    path = os.pathsep.join([str(tmp_path), *sys.path])
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": path})
    assert printed.split() == [b"Ring", b"{}"]
