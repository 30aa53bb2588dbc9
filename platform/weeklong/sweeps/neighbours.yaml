description: The main settings of the weeklong recipe's pretraining
recipe: weeklong
search: optuna
trials: 30
asha: {rungs: 2, keep_one_in: 3}
space:
  pretrain.method.pairs.within_s: {low: 1, high: 60, log: true}
  pretrain.method.temperature: {low: 0.05, high: 1, log: true}
  pretrain.method.views: [[pace, vigour, {name: rotation, max_degrees: {low: 5, high: 180, log: true}}]]
  pretrain.method.spectrum_weight: {low: 0.1, high: 10, log: true}
  pretrain.train.learning_rate: {low: 0.0005, high: 0.02, log: true}
