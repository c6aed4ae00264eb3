"""examples/tune_yolo.py against Ultralytics' own tuner and one long training."""
