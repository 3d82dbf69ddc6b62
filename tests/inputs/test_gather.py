import gzip
import pickle
import shutil

import pytest

import hresflow
from hresflow.inputs.gather import read_inputs
from hresflow.studies.preflight import preflight


def test_a_study_is_read_from_bytes_as_from_its_files(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    (folder / "load.csv.gz").write_bytes(gzip.compress(b"load_kw\n" + b"1\n2\n3\n" * 2920))
    (folder / "curve.csv").write_text("wind_m_s,power_kw\n3,0\n6,2\n9,6\n12,10\n25,10\n")
    (folder / "study.yaml").write_text(
        "site: {weather: [{file: 'pvlib:703165TY.csv'}]}\nload: {file: '*.gz'}\n"
        "wind: {count: 1, hub_height_m: 20, turbine: {curve: curve.csv}, cost: {capital: 1}}\n"
    )
    study = hresflow.load_study(folder / "study.yaml")
    from_disk, checked = read_inputs(study).by_path(), preflight(study)
    files = pickle.dumps(checked.read_files(checked.files_of([0])))
    shutil.rmtree(folder)
    from_bytes = read_inputs(study, files=pickle.loads(files)).by_path()
    assert len(from_bytes) == 3
    assert all(from_bytes[path].identical(data) for path, data in from_disk.items())
    with pytest.raises(hresflow.InputError, match=r"curve\.csv: is not among the files"):
        read_inputs(study, files={})
