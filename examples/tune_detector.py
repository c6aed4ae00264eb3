"""Tune a small FCOS detector, and get several strong, really different settings back.

    python examples/tune_detector.py                     # generated sky scenes
    python examples/tune_detector.py --data my_export    # COCO, Pascal VOC or YOLO
    python examples/tune_detector.py --help

To search other ranges, pass ``dataclasses.replace(SMALL_FCOS, space=...)``. To tune another
model, see tune_ssdlite.py.
"""

from optuna_glowworm.detection import SMALL_FCOS, main

if __name__ == "__main__":
    raise SystemExit(main(SMALL_FCOS))
