# Our choices, here and in the kindred recipes, where SelfPAB is silent or at odds with itself:
# - From the authors' code: Frames are not centred; magnitudes are plain; layers are post-norm with dropout 0.1; one
#   draw decides a window's kind of alteration.
# - Spectrogram statistics: Taken from 128 to 512 random windows, not from all data.
# - Layer sum: The weights pass through a softmax.
# - Downstream: Crops start every 10 s, not anywhere. The first 20% of each subject is not held back. The loss is over
#   samples, each under its nearest frame, and each with the same weight however many crops hold it.
# - MonoSelfPAB: Both sensors share their statistics and weights, and downstream their outputs are joined.
# - DeepConvLSTM: The paper does not give its tuned settings. Ours are the original's, with padded convolutions and 5
#   s windows on the signal. On the spectrogram the first convolution mixes all values.
# - Features: Filtered window by window. The nine back-thigh features average a pair of axis means.
description: SelfPAB, masked reconstruction of five-minute spectrograms by a transformer; needs a GPU
window: {samples: 15000, hop_samples: 500, scoring: sample, rate_hz: 50, normalise: false}
encoder: {name: transformer, frame_samples: 50, hop_samples: 25, width: 1500, layers: 4, heads: 6, feed_forward: 2048}
pretrain:
  method:
    name: masked-reconstruction
    masking: {time_share: 0.15, time_width: 3, frequency_share: 0.2, frequency_width: 3}
  train:
    optimiser: adamw
    learning_rate: 0.0001
    weight_decay: 0.00001
    schedule: linear
    warmup_share: 0.07
    final_rate_share: 0.01
    batch_size: 64
    steps: 937500 # 50 epochs of 100,000 hours; the paper keeps this number for less data too
classifier:
  name: frames
  hidden: [1028]
  layer_sum: true
  thaw_after: 0.75
  train: {optimiser: adam, learning_rate: 0.0001, schedule: exponential, final_rate_share: 0.1, batch_size: 32, steps: 2000}
