# Our choices, here and in the kindred recipes, where SelfHAR is silent or at odds with itself:
# - Rates: The paper leaves each data set at its own rate; we resample unlabelled data to the labelled set's.
# - Nine versions: Drawn afresh in each batch, not made once. Time warp moves all channels together.
# - Validation: A random fifth of each class's training windows. Pretraining on transformations keeps its last epoch.
# - Dropout: Also after the last convolution, as in the thesis.
# - Linear evaluation: The layer starts as PyTorch starts it, not from N(0, 0.01).
# - Unlabelled signal: Self-training, En-Co-Training and sparse coding read 200 hours of it in each fold, spread
#   evenly over people. `classifier.unlabelled_hours` sets that.
# - En-Co-Training: Features are z-scored; at most 100,000 unlabelled windows.
# - Sparse coding: The dictionary is learned on at most 20,000 whole z-scored windows. The SVM's search is a 2 x 2
#   grid.
description: SelfHAR, whose student learns the teacher's labels and eight transformations together
extends: self-training
classifier:
  transformations:
    - {name: jitter, sd: 0.05}
    - {name: scaling, sd: 0.1, per_channel: true}
    - rotation
    - negate
    - reverse
    - {name: permutation, pieces: 5}
    - {name: time-warp, knots: 4, sd: 0.2}
    - shuffle-channels
