"""A small file that declares a huge extent is refused for that cause, within 4 GB of memory."""

import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
import xarray as xr
from readers.tracking_files import tracks_frame

READ_UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import oscnet
for path in sys.argv[1:]:
    try:
        print("read", oscnet.read_poses(path).sizes)
    except ValueError as error:
        print(error)
"""


def workbook(path, old, new):
    tracks_frame().to_excel(path, engine="openpyxl")
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new) if "sheet1" in name else content)


def unfilled_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("position", (4 * 10**8,), "f8", chunks=(1000,))


def classic_netcdf(path):
    xr.Dataset({"position": ("time", np.ones(3))}).to_netcdf(path, engine="scipy", unlimited_dims=["time"])
    content = path.read_bytes()
    path.write_bytes(content[:4] + (2 * 10**9).to_bytes(4, "big") + content[8:])


def long_table(path, names):
    path.write_text("frame,track,node,x,y\n" + "".join(f"{n},t{n},p{n},1,2\n" for n in range(names)))


CASES = {
    "a row numbered above 1,048,576, the limit": lambda path: workbook(
        path, b'<row r="10"', b'<row r="2000000000"'
    ),
    "more than 100 times its size": lambda path: workbook(
        path, b"<sheetData>", b"<sheetData>" + b" " * 2**24
    ),
    "jump from 1 to 3000000000 (line 6)": lambda path: tracks_frame([0, 1, 3 * 10**9]).to_csv(path),
    "jump from 2 to 100000000000 (line 5)": lambda path: path.write_text(
        "time,a_x,a_y\n0,1,2\n0.01,1,2\n0.02,1,2\n1e9,1,2\n"
    ),
    "more than 500,000,000 numbers, the limit": lambda path: long_table(path, 1000),
    "more than 1,000 times the 1,500 that it holds": lambda path: long_table(path, 500),
    "declare 3,200,000,000 bytes": unfilled_hdf5,
    "declares 16,000,000,000 bytes": classic_netcdf,
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_each_is_refused(tmp_path):
    paths = [tmp_path / f"{number}.xlsx" for number in range(len(CASES))]
    for path, write in zip(paths, CASES.values(), strict=True):
        write(path)
        assert path.stat().st_size < 30_000
    done = subprocess.run([sys.executable, "-c", READ_UNDER_A_CAP, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for cause, message in zip(CASES, done.stdout.splitlines(), strict=True):
        assert cause in message
