import numpy as np
import pytest

from weeklong.errors import DamagedFileError
from weeklong.shards.cohort_index import read_part
from weeklong.shards.reader import RowRange, read_index, read_rows
from weeklong.storage import Location


def as_text(found):
    with np.printoptions(threshold=10**9):
        return repr(found)


def summed(rows):
    return [(vars(row) | {"counts": row.counts.tobytes(), "labels": row.labels.tobytes()}) for row in rows]


@pytest.mark.parametrize("what", ["whole shard", "range of rows", "index", "cohort's index"])
def test_a_flipped_bit_is_refused_by_name_or_changes_nothing(what, cohort, ingest_here, tmp_path):
    (tmp_path / "short.csv").write_text("".join((cohort / "sim001.csv").read_text().splitlines(True)[:120]))
    shards = ingest_here(tmp_path / "short.csv", tmp_path / "shards").shards
    (shard,) = shards.shards
    size = int(shards.index(shard)["size"].sum())
    name, read = {
        "whole shard": (shard.file, lambda file: summed(read_rows(file))),
        "range of rows": (shard.file, lambda file: summed(RowRange(file, range(1), 0, size).fetch())),
        "index": (shard.index_file, read_index),
        "cohort's index": (shards.manifest.cohort_index, lambda file: read_part(file, shard.index_place)),
    }[what]
    content, copy = (shards.location / name).read_bytes(), tmp_path / "copy.arrow"
    expected, refused = as_text(read(shards.location / name)), 0
    for bit in np.random.default_rng(0).choice(8 * len(content), 400, replace=False).tolist():
        flipped = bytearray(content)
        flipped[bit // 8] ^= 1 << bit % 8
        copy.write_bytes(flipped)
        try:
            assert as_text(read(Location.of(copy))) == expected
        except DamagedFileError as error:
            refused += "copy.arrow" in str(error)
    assert refused > 40
