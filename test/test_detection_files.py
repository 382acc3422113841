"""MOTChallenge files as other programs and spreadsheets write them."""

import pytest

from ped_intent.core.errors import InputError
from ped_intent.recordings.side_files import MotDetections


def detections(tmp_path, text):
    (tmp_path / "det.txt").write_text(text)
    return MotDetections(tmp_path / "det.txt")


@pytest.mark.parametrize(
    "text",
    [
        "3,-1,566.5,177,45,97,0.9,-1,-1,-1",
        "3,,566.5,177,45,97,0.9",
        "3, , 566.5, 177, 45, 97, 0.9,,,",
        "3,\t-1,\t566.5,\t177,\t45,\t97,\t0.9",
        '"Frame","id"\n"3","-1","566.5","177","45","97","0.9"\n,,,,',
        '3,"","566,5",177,45,97,"0,9"',
        "3;;566,5;177;45;97;0,9",
        "3\t\t566.5\t177\t45\t97\t0.9",
        "  3  -1 566,5 177   45 97 0,9 ",
    ],
)
def test_every_spelling_gives_the_same_box(tmp_path, text):
    boxes, scores = detections(tmp_path, text).at(2)
    assert boxes.tolist() == [[566.5, 177, 611.5, 274]] and scores.tolist() == [0.9]


@pytest.mark.parametrize("ending", ["", ",", ",,-1,-1,-1"])
def test_a_box_without_a_score_is_sure(tmp_path, ending):
    assert detections(tmp_path, f"1,-1,5,6,7,8,0.5\n1,-1,5,6,7,8{ending}").at(0)[1].tolist() == [0.5, 1]


@pytest.mark.parametrize("row", ["2,-1,,177,45,97,0.9,1", ",1,566,177,45,97,0.9", "2,1,566,177,45", "2"])
def test_a_row_without_its_frame_or_box_is_refused_by_its_line(tmp_path, row):
    with pytest.raises(InputError, match="line 2"):
        detections(tmp_path, f"1,-1,5,6,7,8,0.5\n{row}")


@pytest.mark.parametrize("text", ["", "\n\n", "frame,id,x,y,w,h,score\n"])
def test_a_file_without_a_box_is_no_empty_road(tmp_path, text):
    with pytest.raises(InputError, match="holds no box"):
        detections(tmp_path, text)
