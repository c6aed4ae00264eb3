"""CSV, Hugging Face's lines and Label Studio's short export, and the formats that are refused."""

import json

import pytest

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data.exports import boxes_of, label_studio_row, write, write_images

BOX = (20, 20, 60, 30)
PERCENT = {"x": 25, "y": 40, "width": 50, "height": 20}
HEADER = "filename,width,height,class,xmin,ymin,xmax,ymax\n"


def lines(*objects):
    rows = ({"file_name": "a.jpg", "objects": one} for one in objects)
    return "metadata.jsonl", "\n".join(map(json.dumps, rows))


def table(text):
    return "boxes.csv", text


def short(*rows):
    return "export.json", json.dumps(rows)


def read(root, file, named=""):
    write_images(root, ["a"])
    write(root / file[0], file[1])
    return read_quietly(root / named)


@pytest.mark.parametrize(
    ("file", "name", "word"),
    [
        (table("a.jpg,20,20,60,30,x"), "x", ""),
        (
            table('"image","xmin","ymin","xmax","ymax","label"\n"a.jpg",20,20,60,30,"x,y"'),
            "x,y",
            "",
        ),
        (
            table("label_name,bbox_x,bbox_y,bbox_width,bbox_height,image_name\nx,20,20,40,10,a"),
            "x",
            "",
        ),
        (table(",image_id,class_id,X_Min,X_Max,Y_Min,Y_Max\n0,a,3.0,20,60,20,30"), "3", ""),
        (table("file,class_id,class_name,x1,y1,x2,y2\na.jpg,3,usb 2.0,20,20,60,30"), "usb 2.0", ""),
        (table("Boxes\n\nfile; label; x1; y1; x2; y2\n;;;;;\na.jpg; x; 20,0; 20; 60; 30"), "x", ""),
        (table('file,class,x1,y1,x2,y2,notes\na.jpg,x,20,20,60,30,"dark,\nblurred"'), "x", ""),
        (table("file\tclass\tleft\ttop\twidth\theight\na.jpg\tx\t20\t20\t40\t10"), "x", ""),
        (table(HEADER + "a.jpg,40,10,x,20,20,60,30\n" + HEADER), "x", ""),
        (table(HEADER + "a.jpg,160,100,x,40,40,120,60"), "x", "stated size"),
        (table(HEADER + "a.jpg,80,50,x,.25,.4,.75,.6"), "x", "shares"),
        (table("image,xmin,ymin,xmax,ymax\na.jpg,20,20,60,30"), "object", "no field for their"),
        (table("image,class,x1,y1,x2,y2,conf\na.jpg,x,20,20,60,30,.4"), "x", "score"),
        (table("image,class,x1,y1,x2,y2,rotation\na.jpg,x,35,5,45,45,90"), "x", "rotated"),
        (lines({"bbox": [[20, 20, 40, 10]], "category": [0], "area": []}), "0", ""),
        (lines([{"bbox": [20, 20, 40, 10], "category_id": 3, "label": "x"}]), "x", ""),
        (lines({"bbox": [BOX], "labels": ["x"], "bbox_format": "xyxy"}), "x", ""),
        (short(label_studio_row("a", [PERCENT, PERCENT | {"labels": ["x"]}])), "x", ""),
        (
            short(
                label_studio_row("a", [{"points": [[25, 40], [75, 60]], "polygonlabels": ["x"]}])
            ),
            "x",
            "polygons",
        ),
        (
            short(
                *(
                    label_studio_row("a", [PERCENT | {"rectanglelabels": [n]}])
                    for n in ("new", "old")
                )
            ),
            "new",
            "more than once",
        ),
        (
            short(
                label_studio_row("a", [PERCENT | {"rectanglelabels": ["x"]}]),
                label_studio_row("b", []) | {"annotation_id": None},
            ),
            "x",
            "1 tasks were skipped",
        ),
    ],
)
def test_a_row_is_read_as_meant(file, name, word, tmp_path):
    data = read(tmp_path, file)
    assert boxes_of(data) == boxes_of(read_quietly(tmp_path / file[0])) == {"a": [(name, BOX)]}
    assert word in str(data.notes) if word else not data.notes


def test_columns_give_a_split_and_fields_to_group_by(tmp_path):
    text = "file,class,x1,y1,x2,y2,Split,patient\na.jpg,x,1,1,9,9,valid,7"
    [sample] = read(tmp_path, table(text)).samples
    assert (sample.split, sample.fields["patient"]) == ("val", "7")


def test_corners_in_place_of_sizes_are_noticed_without_a_stated_size(tmp_path):
    write_images(tmp_path)
    objects = {"bbox": [[40 + n, 9, 60, 20] for n in range(3)], "category": [0] * 3}
    rows = (json.dumps({"file_name": f"{stem}.jpg", "objects": objects}) for stem in "ac")
    write(tmp_path / "metadata.jsonl", "\n".join(rows))
    assert "right and bottom" in str(read_quietly(tmp_path).notes)


@pytest.mark.parametrize(
    ("file", "reason"),
    [
        (table(HEADER + "a.jpg,80,50,x,20,20,60"), "line 2: expected 8 values, not 7"),
        (table(HEADER + "a.jpg,80,50,x,20,5,20,60,30"), "line 2: expected 8 values, not 9"),
        (table(HEADER + "\na.jpg,80,50,x,20,,60,30"), "line 3: '' is not a number"),
        (table(HEADER + 'a.jpg,80,50,"x,1,1,9,9\na.jpg,80,50,x,1,1,9,9'), "line 2: expected 8"),
        (table(HEADER + 'a.jpg,80,50,"x' + ",1,1,9,9\n" * 20_000), "boxes.csv: field larger"),
        (table(HEADER + "a.jpg,80,50,,20,20,60,30"), "empty class"),
        (lines({"bbox": [BOX], "category": [0, 1]}), "'bbox' and 'category' must be equally"),
        # These could each be read in two ways.
        (table(HEADER + 'a.jpg,80,50,x,20,20,"1,300",30'), "may mark thousands"),
        (table("a.jpg,0,20,20,60,30"), "Export .*boxes.csv"),
        (table("file,class,x,y,w,h\na.jpg,x,20,20,40,10"), "no labels in a known format"),
        (table("file,x1,y1,x2,y2,x3,y3,x4,y4\na.jpg,1,1,9,2,9,9,1,9"), "Export .*boxes.csv"),
    ],
)
def test_a_row_in_doubt_is_refused(file, reason, tmp_path):
    with pytest.raises(DetectionError, match=reason):
        read(tmp_path, file)


CREATE_ML = '[{"image": "a.jpg", "annotations": [{"label": "x", "coordinates": {"x": 1}}]}]'


@pytest.mark.parametrize(
    ("name", "file", "text"),
    [
        ("CreateML", "annotations.json", CREATE_ML),
        ("VIA", "annotations.json", '{"a.jpg1": {"regions": [{"shape_attributes": {}}]}}'),
        ("Supervisely", "ann/a.jpg.json", '{"objects": [{"classTitle": "x", "points": {}}]}'),
        ("COCO results", "coco.json", '[{"image_id": 1, "bbox": [1, 2, 3, 4], "score": 0.5}]'),
        ("TFRecord", "boxes.tfrecord-00000-of-00002", ""),
        ("Parquet", "data/train-00000-of-00001.parquet", ""),
        ("Open Images", "boxes.csv", "ImageID,Source,LabelName,Confidence,XMin,XMax,YMin,YMax\n"),
        ("KITTI", "label_2/a.txt", "Car 0.00 0 -1.5 20 20 60 30 1.6 1.6 3.6 -0.6 1.7 46.7 -1.5\n"),
        ("DOTA", "labelTxt/a.txt", "gsd:0.1\n20 20 60 20 60 30 20 30 small-vehicle 0\n"),
        ("VisDrone or MOT", "annotations/a.txt", "20,20,40,10,1,4,0,0\n"),
        ("Keras YOLO", "_annotations.txt", "a.jpg 20,20,60,30,0"),
        ("WIDER FACE", "faces.txt", "0--Parade/a.jpg\n1\n20 20 40 10 0 0 0 0 0 0\n"),
        ("OIDv4 Toolkit", "Label/a.txt", "Traffic light 20.5 20 60 30"),
        ("Arrow", "train/data-00000-of-00001.arrow", ""),
        ("Labelbox", "export.ndjson", '{"data_row": {"external_id": "a.jpg"}, "projects": {}}'),
        ("BDD100K", "det_val.json", '[{"name": "a.jpg", "labels": [{"box2d": {"x1": 20}}]}]'),
        ("VoTT JSON", "1f-asset.json", '{"asset": {"name": "a.jpg"}, "regions": []}'),
        ("Datumaro", "annotations/default.json", '{"items": [{"annotations": [{"label_id": 0}]}]}'),
        ("SageMaker", "output.manifest", '{"source-ref": "s3://bucket/a.jpg", "job": {}}'),
        ("PaliGemma or Florence", "a.jsonl", '{"image": "a.jpg", "suffix": "<loc0400><loc0250>"}'),
        ("Ultralytics NDJSON", "boxes.ndjson", '{"type": "dataset", "task": "detect"}'),
        ("dlib", "training.xml", "<dataset><image file='a.jpg'><box top='20'/></image></dataset>"),
        ("Label Studio CSV", "export.csv", 'image,label\na.jpg,"[{""original_width"": 80}]"'),
        ("AutoML", "boxes.csv", "TRAIN,gs://bucket/a.jpg,x,0.25,0.4,,,0.75,0.6,,\n"),
    ],
)
def test_a_format_that_is_not_read_is_named_in_one_sentence(name, file, text, tmp_path):
    write(tmp_path / "runs/detect/predict/labels/a.txt", "0 .5 .5 .2 .2")
    for named in ("", file):
        with pytest.raises(DetectionError) as refusal:
            read(tmp_path, (file, text), named)
        assert str(refusal.value) == (
            f"{tmp_path / file}: labels in the {name} format are not read; export or convert "
            "them as COCO, Pascal VOC or YOLO"
        )


def test_rows_of_an_unknown_kind_get_one_error_and_not_one_each(tmp_path):
    with pytest.raises(DetectionError, match=r"none of .* as COCO.*a\.txt, line 1: [^\n]*$"):
        read(tmp_path, ("a.txt", "[20, 20] [60, 30]\n" * 30))
