"""What a release saved still opens whole. Each archive holds the datasets that its own ``irs run`` made."""

import io
import zipfile
from pathlib import Path

import h5py
import pytest
import xarray as xr

from irs.report import draw, layout, open_dataset
from irs.results.reading import as_table

ARCHIVES = sorted((Path(__file__).parent / "data").glob("release-*.zip"))


@pytest.mark.slow
@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda archive: archive.stem)
def test_every_dataset_of_a_release_opens_whole_and_draws(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path)
    assert len(paths := sorted(tmp_path.rglob("*.nc"))) > 30
    for path in paths:
        opened = open_dataset(path)
        assert opened.identical(xr.load_dataset(path)) and draw(opened).axes, path
        assert as_table(opened).keys() == opened.keys(), path  # so no function of ours refuses it


def test_the_layout_of_the_last_release_is_written_as_it_was_read():
    archive = zipfile.ZipFile(ARCHIVES[-1])
    names = [name for name in archive.namelist() if name.endswith(".nc")]
    assert len(names) > 30
    for name in names:
        with h5py.File(io.BytesIO(archive.read(name))) as file:
            saved = xr.Dataset(attrs={"layout": file.attrs["layout"]})
        assert layout.to_json(layout.panels_of(saved)) == saved.layout, name
