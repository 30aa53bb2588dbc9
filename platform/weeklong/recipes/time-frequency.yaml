# Our choices, here and in the kindred recipes, where the paper is silent or at odds with itself:
# - Not in our copy of the text: Windows of 128 with hop 64; scales 1 to 128; temperature 0.1; rate 0.001; no dropout.
# - Image: The coefficients' magnitude m, as m / (m + its training mean). With a smaller `size`, scales are geometric
#   and time is averaged.
# - Views: Time warp for the signal, which the paper found best; all three augmentations for the image. Hue turns
#   about the grey axis; crops keep half of each side or more.
# - Epochs: The fused recipe trains both streams together, for the signal stream's 150 and 70 epochs, and stops early
#   on their summed loss.
description: SimCLR on the signal and on its scalogram, with their scores averaged (Taghanaki et al.)
window: {samples: 128, hop_samples: 64}
encoder:
  name: streams
  streams:
    - {name: conv, filters: [32, 64, 96], kernels: [12, 8, 8], dropout: 0}
    - {name: scalogram, filters: [32, 64, 96], kernels: [8, 4, 4], size: 128}
pretrain:
  method:
    name: per-stream
    methods:
      - {name: simclr, projection: [96, 96], first_view: {name: time-warp, sd: 0.2}, second_view: {name: time-warp, sd: 0.2}}
      - {name: simclr, projection: [96, 96], first_view: none, second_view: none, image_views: [colour-distortion, crop-resize, flip]}
  train: {optimiser: adam, learning_rate: 0.001, schedule: constant, conv_l2: 0.0001, batch_size: 128, epochs: 150}
classifier:
  name: network
  fusion: late
  hidden: [256]
  dropout: 0
  thaw: 1
  balance: none
  validation_share: 0.2
  train: {optimiser: adam, learning_rate: 0.001, schedule: constant, conv_l2: 0.0001, batch_size: 128, epochs: 70, min_steps: 300}
