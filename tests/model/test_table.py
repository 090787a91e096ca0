import pytest

from fhtstudy import InputError
from fhtstudy.model.limits import Limits
from fhtstudy.model.table import read_targets

CLEAN = "center,size\n-0.6,1\n0.4,1.25\n0.75,1.5\n"
CENTERS, SIZES = [-0.6, 0.4, 0.75], [1, 1.25, 1.5]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "targets.csv"
        path.write_bytes(text.encode(encoding))
        return read_targets(path, Limits(targets=5))

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    assert read(f"# Größe\n{CLEAN}".replace("\n", newline), encoding) == (CENTERS, SIZES)


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS + ";\n;;\n",
        SEMICOLONS.replace(";", "\t"),
        SEMICOLONS.replace(";", "  "),
        CLEAN.replace(",", "\t\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("center,size", "CENTRE,Size (relative)").replace("-", "\u2212"),
        "The center of each target\n2026\n\n" + CLEAN.replace("\n0.4", "\n\n# moved, twice\n0.4"),
        "Targets by center, run 3,\n,\n" + CLEAN,
        "# center size\n-6.0e-01 1\n4E-1 1.25 # wide, too\n+.75 1.5",
        'id,size,center,note\na,1,-0.6,"two\nlines, even"\nb #2,1.25,0.4,\nc,1.5,0.75\n',
        '"center","size"\n"-0,6","1"\n"0,4","1,250"\n"0,75","1,5"\n',
        ",center,size,\n0,-0.6,1,\n1,0.4,1.25,\n2,0.75,1.5,\n#0.9,1\n",
    ],
)
def test_forms_that_people_save(read, text):
    assert read(text) == (CENTERS, SIZES)


@pytest.mark.parametrize("text", ["center\n-0.6\n0.4\n0.75", "Centre\n-0,6\n0,4\n0,75\n"])
def test_centres_alone(read, text):
    assert read(text) == (CENTERS, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-0.6,1\n0.4,2\n", "no header"),
        ("", "no header"),
        ("center,size\n", "line 1: no targets"),
        ("center,size\n0,4,1,25\n", "line 2: there are 4 values under 2 headings"),
        ("center,size\n0.1,1\n0.4,\n", "line 3: the size is missing"),
        ("center,size\n0.1,1\n\nabc,2\n", "line 4: the center 'abc' is not a number"),
        ("center,size\nnan,1\n", "line 2: the center 'nan'"),
        ("center,size\n40,1\n", r"line 2: the center 40 is not in the period \[-1, 1\]"),
        ("center,size\n0,0\n", "line 2: the size 0"),
        ("center;size\n0,5;1.250\n", "line 2: .* thousands separator"),
        ('center,size\n0.5,"1,250"\n', "line 2: .* thousands separator"),
        ("center,centre\n0,0.5\n", "line 1: two columns"),
        ("center,radius\n0,0.5\n", "line 1: the column 'radius' may hold the sizes"),
        ("id,center\n#1,0.5\n", "line 2: '#1' may be a label or a comment"),
        ('center,note\n0,"open\n0.5,shut\n', "line 2: a quotation mark"),
        ("name center size\nbig one 0.5 2\n", "line 2: there are 4 values"),
        ("center\n" + "0.5\n" * 6, r"limits\.targets=5"),
        ("center,size\n#N/A,1\n0.5,1\n", "line 2: #N/A is a spreadsheet's error"),
        ("center\n0.5\n#DIV/0!\n", "line 3: #DIV/0! is a spreadsheet's error"),
        ("name,center\na,0.1\nb,0.2\nTotal,0.3\n", "line 4: 'Total' may be a sum"),
        ("PK\x03\x04abc", "not a text file"),
    ],
)
def test_what_is_ambiguous_names_its_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
