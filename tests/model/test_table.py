import numpy as np
import pandas as pd
import pytest

from fhtstudy import InputError
from fhtstudy.model.layouts.table import read_targets
from fhtstudy.model.limits import Limits

CLEAN = "center,size\n-0.6,1\n0.4,1.25\n0.75,1.5\n"
CENTERS, SIZES = [-0.6, 0.4, 0.75], [1, 1.25, 1.5]
TABLE = (CENTERS, SIZES, False, [], None)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "targets.csv"
        path.write_bytes(text.encode(encoding))
        table = read_targets(path, Limits(targets=5), **options)
        path.unlink()
        assert read_targets(path, Limits(), as_read=table.as_read, **options)[:3] == table[:3]
        return table._replace(as_read=None)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    assert read(f"# Größe\n{CLEAN}".replace("\n", newline), encoding) == TABLE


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
        CLEAN.replace("center", "Position"),
        CLEAN.replace("center", "x"),
        "# the center of each target\n# x size\n-0.6 1\n0.4 1.25\n0.75 1.5",
        "# center size\n# position of the target\n-0.6 1\n0.4 1.25\n0.75 1.5",
        "Target position\n# center size\n-0.6 1\n0.4 1.25\n0.75 1.5",
        "center [m] size (relative)\n-0.6 1\n0.4 1.25\n0.75 1.5",
        "x y\n# center;size\n# run 3, x\n-0.6;1 # x\n0.4;1.25\n0.75;1.5",
        "name,center,size\nx,-0.6,1\ncenter,0.4,1.25\ny,0.75,1.5\n",
        '"center" "size"\n"1" -0.6 1\n"2" 0.4 1.25\n"3" 0.75 1.5\n',
        *(CLEAN.replace("size", f"size\n{units}") for units in ("m,1", "µm,", "[-],[-]", "-,-")),
    ],
)
def test_forms_that_people_save(read, text):
    assert read(text)[:3] == TABLE[:3]


@pytest.mark.parametrize("text", ["center\n-0.6\n0.4\n0.75", "Centre\n-0,6\n0,4\n0,75\n"])
def test_centres_alone(read, text):
    assert read(text) == (CENTERS, None, False, [], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-0.6,1\n0.4,2\n", "no header"),
        ("", "no header"),
        ("Run 3\n ,Area,XM\n,,um\n1,2,0.5\n", "line 2: `,Area,XM` names no .* `center,size`"),
        ('"center,size"\n0.5,1\n', "line 1: .* its quotes make it one cell"),
        ("center size\n1 0.5 2\n", "'center', 'size'.* row.names = FALSE"),
        ("center\tsize\n0.5\t1\n\0\nStage: 3\n", "line 3: a NUL byte"),
        ("x_nm,size_nm\n0.5,1\n", "line 1: the column 'size_nm' may hold the sizes"),
        ("x_nm,radius_um\n0.5,0.1\n", "line 1: lengths are in both nm and um"),
        ("x,radius\nnm,um\nX,R\n0.5,0.1\n", "line 1: lengths are in both nm and um"),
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
        ("center,width\n0,0.5\n", "line 1: the column 'width' may hold the sizes"),
        ("center\n0.4\n1.4\n", "line 3: .* set layout.file.period"),
        ("center,radius\n0,1.25\n", "line 2: the radius 1.25 .* layout.file.period"),
        ("center (mm),radius (µm)\n0,0.1\n", "line 1: lengths are in both mm and um"),
        ("center,radius\nmm,nm\n0,0.1\n", "line 1: lengths are in both mm and nm"),
        ("x,y,size\n0,0.5,1\n", "line 1: .* add dimension=2"),
        ("center\nabc\n0.5\n", "line 2: the center 'abc'"),
        ("center\n(0.3)\n0.5\n", r"line 2: the center '\(0.3\)'"),
        ("center,size\n-,1\n0.5,1\n", "line 2: the center '-'"),
        ("center,size\n0,1,2\n", "line 2: there are 3 values"),
        ("center size\n0 1 2\n", "line 2: there are 3 values"),
        ("center size\n0,4\n", "line 2: there are 1 values"),
        ("center,size\n0.5,#REF!\n", "line 2: #REF! is a spreadsheet's error"),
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


@pytest.mark.parametrize("header", ["center,size", "center size", "center\tsize"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
def test_what_numpy_saves(tmp_path, header, delimiter):
    np.savetxt(tmp_path / "t", np.transpose([CENTERS, SIZES]), header=header, delimiter=delimiter)
    assert read_targets(tmp_path / "t", Limits())[:4] == TABLE[:4]


@pytest.mark.parametrize("index", [None, [7, 2, 4], ["a", "b", "c"]])
def test_what_pandas_saves(read, index):
    frame = pd.DataFrame({"center": CENTERS, "size": SIZES}, index)
    for text in (*(frame.to_csv(sep=sep) for sep in " ,;\t"), frame.to_string()):
        assert read(text) == TABLE


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("center,half_width\n0.5,3\n", "column 'half_width' is ignored, and all sizes are 1"),
        ("center,diameter\n0.5,3\n", "call it `radius` if it holds the radii (halve a diameter"),
        ("center,size (nm)\n0.5,3\n", "it is in nm: a length is likely a radius"),
        ("center,size\n-,µm\n0.5,3\n", "a length is likely a radius"),
        ("x,x_nm\n0.5,3\n", "column 'x_nm' is ignored"),
        ("Position X [nm]\n0.5\n", "taken to be 2 nm"),
        ("r,center,name,d\n2 mm,0.5,a,4\n", "columns 'r', 'd' are ignored"),
        ("center,size,radius\n0.5,1,0.1\n", "column 'radius' is ignored"),
        ("center,y,\n0.5,0.1,3\n", "columns 'y', number 3 are ignored"),
        ("0.1,1\ncenter,size\n0.5,1\n", "above the header, from line 1, are ignored"),
        ("center (mm)\n0.5\n", "taken to be 2 mm: if it is not, set layout.file.period"),
    ],
)
def test_nothing_that_looks_like_data_is_dropped_in_silence(read, text, note):
    table = read(text)
    assert (table.centers, table.are_radii) == ([0.5], False)
    (said,) = table.notes
    assert note in said


def test_radii_and_centres_in_the_users_units(read):
    scaled = ([-0.6, 0.4], [0.01, 0.03], True, [], None)
    assert read("center,radius\n-0.6,0.01\n0.4,0.03\n") == scaled
    assert read("center,Radii\n1.4,0.01\n0.4,0.03\n", period=2) == scaled
    assert read("center,radius\nµm,um\n-30,0.5\n20,1.5\n", period=100) == scaled
    assert read("center,radius\n70,0.5\n20,1.5\n", period=100) == scaled
    assert read("center,size\n70,1\n20,3\n", period=100) == ([-0.6, 0.4], [1, 3], False, [], None)


def test_any_window_one_period_wide_is_a_period(read):
    table = read("x,y\n-5,-8\n4,2\n1,-5.5\n", dimension=2, period=10)
    assert table.centers == [(-1, 0.4), (0.8, 0.4), (0.2, 0.9)]
    assert read("center\n1020.1\n1120\n", period=100).centers == [0.402, 0.4]
    for rows in ("-30\n70.1", "20\n121", "0\n1e999"):
        with pytest.raises(InputError, match=r"line 3: .* layout\.file\.period"):
            read(f"center\n{rows}", period=100)


@pytest.mark.parametrize(
    "header",
    [
        *(
            f"{xy},radius"
            for xy in ("x,y", "X (nm),Y (nm)", "center_x,center_y", "center,center_y")
        ),
        "x_nm,y_nm,radius_nm",
        "X µm,Y µm,Radius µm",
        '"x..nm.","y..nm.","radius..nm."',
        "Position X [nm],Position Y [nm],Radius [nm]",
        "POSITION_X,POSITION_Y,RADIUS\nX,Y,Radius\nX,Y,R\n(micron),(micron),(micron)",
        "POSITION_X,POSITION_Y,RADIUS\n(nm),(nm),(nm)\nX,Y,R\nacross,along,half the width",
    ],
)
def test_two_dimensions(read, header):
    table = read(f"{header}\n0,-2,0.5\n7,3,1\n", dimension=2, period=10)
    assert table == ([(0, -0.4), (-0.6, 0.6)], [0.1, 0.2], True, [], None)


def test_a_table_for_the_line_is_refused_on_the_torus(read):
    with pytest.raises(InputError, match="dimension=2 needs the columns x and y"):
        read(CLEAN, dimension=2)
