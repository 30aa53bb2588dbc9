# Our choices, here and in the kindred recipes, where Liao's paper is silent or at odds with itself:
# - LSTM: It steps through the filters, as the sizes in table 13 imply. `encoder.lstm_over=time` is the usual way.
# - Pretext network: A global max pool gives the 256 inputs that table 14 states. Time shift rolls the window.
#   Strengths are the thesis's.
# - Fine-tuning: The text calls the weights both frozen and fine-tuned. We train them all; `classifier.thaw=0` freezes
#   them.
# - Scores: The paper gives its best epoch on the test set, and does not always split by subject. We do neither, so
#   our scores do not compare.
description: Liao's supervised CNN-LSTM
window: {samples: 128, hop_samples: 64}
encoder: {name: cnn-lstm, filters: [64, 128], kernels: [6, 3], dropout: 0.1, hidden: 128}
classifier:
  name: network
  hidden: []
  dropout: 0
  thaw: all
  balance: replicate
  train: {optimiser: adam, learning_rate: 0.0025, schedule: constant, batch_size: 64, epochs: 50, min_steps: 300}
