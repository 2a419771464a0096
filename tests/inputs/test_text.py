import subprocess
import sys

import pytest

from vncdr.errors import InputError
from vncdr.inputs.text import read_text
from vncdr.limits import MAX_FILE_BYTES

TEXT = "énergie: -0.5\nZ0 Z1\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    assert read_text(saved(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


def test_typographic_characters(saved):
    assert read_text(saved("énergie:\xa0−0.5\nZ0\u200b Z1\n")) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\x89HDF\r\n\x1a\n\x00\x00", "binary"),
        (b"PK\x03\x04rest", "workbook"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text_is_named(saved, content, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read_text(saved(content))


def test_bad_paths(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    causes = {"gone": "no such file", "": "folder", "huge": "limit", "huge/x": "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_light_readers_import_no_heavy_library():
    program = (
        "import sys\n"
        "from vncdr.inputs import fit_table, text\n"
        "from vncdr.inputs.noise import noise_file\n"
        "from vncdr.inputs.observables import sources\n"
        "assert not {'qiskit', 'pandas', 'scipy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
