# Our choices, here and in the kindred recipes, where the thesis is silent or at odds with itself:
# - Rate: The text says 100 Hz, but HARTH and HUNT4 are 50 Hz. Windows keep their 100 samples.
# - Views: Table 4.1 has window slice; the text and table 4.4 have permutation, which we follow.
# - Head's size: Table 4.1 gives 18,802 parameters; its layers have 18,866.
# - Not stated: 10 epochs of pretraining; SGD momentum 0.9; five pieces in a permutation; 10 clusters; Adam at 0.001
#   for the baseline CNN.
# - Augmentations: Scaling has mean 1; jitter's 0.15 is a standard deviation; magnitude warp has 4 knots and 0.2; a
#   sensor's three axes turn together, by any angle.
# - Clustering: The positive stays in the denominator, which equation 3.4 would drop. A window's two views share a
#   cluster.
# - SimSiam: The predictor is 128-50-128, the only shape with the stated 12,978 parameters.
# - Frozen layers: They run without dropout.
# - Frozen heads: As written: SGD at 0.01 on unscaled embeddings, which underfits. To rank encoders, add `--set
#   classifier=probe`.
# - Night hours: Left out only by `pretrain.select.skip_hours`, since HARTH's clock times are made up.
# - BYOL, MoCo, debiased loss: The thesis only proposes them. They use its encoder and views; MoCo does not shuffle
#   batch norm, as there is none.
description: SimCLR, then a linear head on the frozen encoder (the thesis's SimCLR LF)
window: {samples: 100, hop_samples: 50}
encoder: {name: conv, filters: [32, 64, 96], kernels: [24, 16, 8], dropout: 0.1}
pretrain:
  method:
    name: simclr
    projection: [128, 50]
    temperature: 0.1
    first_view: [{name: permutation, pieces: 5}]
    second_view: [{name: scaling, sd: 0.4}]
  train: {optimiser: adam, learning_rate: 0.001, schedule: cosine, batch_size: 512, epochs: 10}
classifier:
  name: network
  hidden: []
  thaw: 0
  dropout: 0.1
  balance: replicate
  train: {optimiser: sgd, learning_rate: 0.01, schedule: cosine, batch_size: 128, epochs: 20, min_steps: 500}
