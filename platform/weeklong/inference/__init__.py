"""Trained models: their stored form and their use."""

import os

# ONNX Runtime reads this when it is imported. It would otherwise report each model that it loads to its makers.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
