# The scores that can be measured. docs/results.md shows those that have a result file.
# A row is `weeklong evaluate` with the table's and the row's settings.
# `twin` names the row that trains the same network from scratch; `paper` is in the table's `score`.
# `validation` lists the subjects on whom the recipe's settings were chosen; the score is also given without them.
# In a table that `shows` a command's CSV file, each row is a whole command.
free-living-har70:
  title: HAR70+
  data: har70plus
  protocol: kfold:2
  flags: [--labels, 10, --seeds, 3]
  validation: [501, 503, 505, 507, 509, 511, 513, 515, 517]
  score: macro_f1
  rows:
    free-living: {twin: free-living-scratch}
    free-living-scratch: {}
    pretraining alone: &pretraining-alone {recipe: free-living, set: {classifier.unlabelled: null}, twin: free-living-scratch}
    shares and self-training alone: &no-pretraining {recipe: free-living, set: {pretrain: null}, twin: free-living-scratch}
    shares alone:
      recipe: free-living
      set: {pretrain: null, classifier.unlabelled.self_training: null}
      twin: free-living-scratch
    extra-trees: {}
free-living-harth:
  title: HARTH
  data: harth-part
  protocol: kfold:2
  flags: [--labels, 10, --seeds, 3]
  validation: [S009, S025, S027, S029, S032, S035]
  score: macro_f1
  rows: &few-labels
    free-living: {twin: free-living-scratch}
    free-living-scratch: {}
    pretraining alone: *pretraining-alone
    shares and self-training alone: *no-pretraining
    extra-trees: {}
free-living-sens:
  title: SENS
  data: sens-thigh
  protocol: kfold:2
  flags: [--labels, 10, --seeds, 3]
  validation: [P01, P04, P07, P10, P14, P17, P20, P23, P26, P29, P32, P37]
  score: macro_f1
  rows: *few-labels
free-living-all:
  title: HAR70+
  data: har70plus
  protocol: kfold:2
  flags: [--seeds, 3]
  validation: [501, 503, 505, 507, 509, 511, 513, 515, 517]
  score: macro_f1
  rows:
    free-living: {twin: free-living-scratch}
    free-living-scratch: {}
free-living-labels:
  title: Labels
  shows: curve.csv
  rows:
    HAR70+: >-
      curve --data DATA/har70plus --protocol kfold:2 --recipe free-living --recipe free-living-scratch
      --recipe extra-trees --labels 2,10,50
free-living-hours:
  title: Hours
  shows: curve.csv
  rows:
    HAR70+: curve --data DATA/har70plus --protocol kfold:2 --recipe free-living --labels 10 --hours 0.25,1.5,all
thesis-harth:
  title: HARTH
  data: harth-part
  protocol: kfold:3
  score: macro_f1
  rows:
    simclr: {<<: &on-har70 {flags: [--unlabelled, DATA/har70plus], set: &brief {pretrain.train.epochs: 3}}, paper: 59.9}
    simclr-hf: {<<: *on-har70, paper: 61.9}
    simclr-hu: {<<: *on-har70, set: &brief-thawed {<<: *brief, classifier.train.steps: 1000}, twin: supervised, paper: 68.6}
    simclr-cluster: {<<: *on-har70, paper: 59.5}
    simsiam: {<<: *on-har70, paper: 51.3}
    random-lf: {paper: 32.6}
    random-lu: {set: &thawed {classifier.train.steps: 1000}, paper: 80.9}
    supervised: {set: *thawed, paper: 81.1}
    baseline-cnn: {set: *thawed, paper: 69.2}
    simclr with a probe: {<<: *on-har70, recipe: simclr, set: &probe {<<: *brief, classifier: probe}}
    simclr-cluster with a probe: {<<: *on-har70, recipe: simclr-cluster, set: *probe}
    simsiam with a probe: {<<: *on-har70, recipe: simsiam, set: *probe}
    random with a probe: &random-probe {recipe: random-lf, set: {classifier: probe}}
thesis-har70:
  title: HAR70+
  data: har70plus
  protocol: kfold:3
  score: macro_f1
  rows:
    simclr: &on-harth {flags: [--unlabelled, DATA/harth-part], set: *brief}
    simclr-hf: *on-harth
    simclr-hu: {<<: *on-harth, set: *brief-thawed, twin: supervised}
    simclr-cluster: *on-harth
    simsiam: *on-harth
    random-lf: {}
    random-lu: {set: *thawed}
    supervised: {set: *thawed}
    baseline-cnn: {set: *thawed}
    simclr with a probe: {<<: *on-harth, recipe: simclr, set: *probe}
    simclr-cluster with a probe: {<<: *on-harth, recipe: simclr-cluster, set: *probe}
    simsiam with a probe: {<<: *on-harth, recipe: simsiam, set: *probe}
    random with a probe: *random-probe
selfpab-harth:
  title: HARTH
  data: harth-part
  protocol: kfold:3
  score: macro_f1
  rows:
    selfpab-small: {<<: *on-har70, set: &frames {classifier.train.steps: 1000}, twin: selfpab-small-scratch, paper: 81.3}
    selfpab-small unfrozen:
      <<: *on-har70
      recipe: selfpab-small
      set: &unfrozen {<<: *frames, classifier.thaw_after: 0}
      twin: selfpab-small-scratch
    selfpab-small-scratch: {set: *frames}
    spectrogram-mlp:
      set: &short-frames
        window.samples: 3000
        window.hop_samples: 250
        classifier.train.learning_rate: 0.002
        classifier.train.steps: 500
    deepconvlstm-spectrogram: {set: *short-frames}
    deepconvlstm: &deepconvlstm {set: {classifier.train.steps: 500, classifier.train.learning_rate: 0.002}}
    xgboost: {paper: 74.2}
    svm: {}
    extra-trees: {}
selfpab-har70:
  title: HAR70+
  data: har70plus
  protocol: kfold:3
  score: macro_f1
  rows:
    selfpab-small: {<<: *on-harth, set: *frames, twin: selfpab-small-scratch, paper: 78.5}
    selfpab-small unfrozen: {<<: *on-harth, recipe: selfpab-small, set: *unfrozen, twin: selfpab-small-scratch}
    selfpab-small-scratch: {set: *frames}
    spectrogram-mlp: {set: *short-frames}
    deepconvlstm-spectrogram: {set: *short-frames}
    deepconvlstm: *deepconvlstm
    xgboost: {paper: 63.7}
    svm: {}
    extra-trees: {}
weeklong-motionsense:
  title: MotionSense
  data: motionsense
  protocol: kfold:5
  flags: [--seeds, 3]
  validation: [2, 7, 12, 17, 22]
  score: macro_f1
  rows: &ours
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong with 10 labels: {recipe: weeklong, flags: [--labels, 10], twin: weeklong-scratch with 10 labels}
    weeklong-scratch with 10 labels: {recipe: weeklong-scratch, flags: [--labels, 10]}
weeklong-selfhar:
  title: MotionSense
  data: motionsense
  protocol: holdout:1,6,14,19,23
  flags: [--seeds, 3]
  score: weighted_f1
  rows:
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong with 10 labels: {recipe: weeklong, flags: [--labels, 10], twin: weeklong-scratch with 10 labels}
    weeklong-scratch with 10 labels: {recipe: weeklong-scratch, flags: [--labels, 10]}
    weeklong in float32: {recipe: weeklong, set: {pretrain.train.precision: float32, classifier.train.precision: float32}}
weeklong-hapt:
  title: HAPT
  data: hapt
  protocol: kfold:5
  flags: [--seeds, 3]
  validation: [2, 7, 12, 17, 22, 27]
  score: macro_f1
  rows:
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong with 10 labels: {recipe: weeklong, flags: [--labels, 10], twin: weeklong-scratch with 10 labels}
    weeklong-scratch with 10 labels: {recipe: weeklong-scratch, flags: [--labels, 10]}
    weeklong-context: {twin: context from scratch}
    context from scratch: {recipe: weeklong-context, set: {pretrain: null}}
    weeklong-context with 10 labels: {recipe: weeklong-context, flags: [--labels, 10], twin: context from scratch with 10 labels}
    context from scratch with 10 labels: {recipe: weeklong-context, flags: [--labels, 10], set: {pretrain: null}}
weeklong-dsads:
  title: DSADS
  data: dsads-torso-leg
  protocol: loso
  flags: [--seeds, 3]
  set: {window.samples: 125, window.hop_samples: 125}
  validation: [p2, p7]
  score: macro_f1
  rows: *ours
weeklong-one-sensor:
  title: DSADS
  data: dsads-torso-leg
  protocol: loso
  set: {window.samples: 125, window.hop_samples: 125}
  validation: [p2, p7]
  score: macro_f1
  # One seed, in float32.
  rows:
    thigh: {recipe: weeklong, set: &thigh {window.sensors: [thigh]}, twin: thigh from scratch}
    thigh from scratch: {recipe: weeklong-scratch, set: *thigh}
    back: {recipe: weeklong, set: &back {window.sensors: [back]}, twin: back from scratch}
    back from scratch: {recipe: weeklong-scratch, set: *back}
weeklong-curve:
  title: Labels
  shows: curve.csv
  rows:
    MotionSense: >-
      curve --data DATA/motionsense --protocol kfold:5 --recipe weeklong --recipe weeklong-scratch --recipe xgboost
      --labels 2,10,50,250 --set window.samples=128 --set window.hop_samples=64 --set window.scoring=window
    HAPT: >-
      curve --data DATA/hapt --protocol kfold:5 --recipe weeklong --recipe weeklong-scratch --recipe xgboost
      --labels 2,10,50,250 --set window.samples=128 --set window.hop_samples=64 --set window.scoring=window
weeklong-ablation:
  title: Ablation
  shows: trials.csv
  rows:
    HAPT: sweep --data DATA/hapt --recipe ablation --labels 10 --validation 2,7,12,17,22,27 --test 1,6,11,16,21,26
    MotionSense: sweep --data DATA/motionsense --recipe ablation --labels 10 --validation 2,7,12,17,22 --test 1,6,11,14,16,19,21,23
time-frequency-motionsense:
  title: MotionSense
  data: motionsense
  protocol: kfold:5
  score: weighted_f1
  rows:
    time-frequency:
      paper: 93.4
      set: &time-frequency
        encoder.streams.1.size: 24
        pretrain.train.epochs: 2
        classifier.train.epochs: 10
        classifier.train.schedule: cosine
time-frequency-hapt:
  title: HAPT
  data: hapt
  protocol: kfold:5
  score: weighted_f1
  rows:
    time-frequency: {paper: 91.1, set: {<<: *time-frequency, classifier.train.epochs: 35}}
selfhar:
  title: MotionSense
  data: motionsense
  protocol: holdout:1,6,14,19,23
  score: weighted_f1
  rows:
    selfhar-supervised: {paper: 92.8}
    selfhar:
      paper: 96.3
      twin: selfhar-supervised
      flags: &hapt [--unlabelled, DATA/hapt, --rename, waist=pocket]
      set: {classifier.student_train.epochs: 3}
    transformation-discrimination:
      paper: 93.0
      twin: selfhar-supervised
      flags: *hapt
      set: {pretrain.train.steps: 100, classifier.train.steps: 200}
    self-training:
      twin: selfhar-supervised
      flags: *hapt
      set: {classifier.teacher.train.steps: 200, classifier.student_train.steps: 200, classifier.train.steps: 200}
    transformation-distillation:
      twin: selfhar-supervised
      flags: *hapt
      set:
        pretrain.train.epochs: 2
        classifier.teacher.train.steps: 200
        classifier.student_train.steps: 200
        classifier.train.steps: 200
    en-co-training: {flags: *hapt}
    sparse-coding: {flags: *hapt}
time-frequency-variants:
  title: MotionSense
  data: motionsense
  protocol: holdout:1,6,11,16,21
  score: weighted_f1
  set: {classifier.train.epochs: 5, classifier.train.schedule: cosine}
  rows:
    time-frequency: &variant {twin: time-frequency-supervised, set: {encoder.streams.1.size: 24, pretrain.train.epochs: 2}}
    time-frequency-early: *variant
    time-frequency-simsiam: *variant
    time-frequency-supervised: {set: {encoder.streams.1.size: 24}}
    time-frequency-signal: {twin: signal from scratch, set: {pretrain.train.epochs: 2}}
    signal from scratch: {recipe: time-frequency-signal, set: {pretrain: null, classifier.thaw: all}}
    time-frequency-scalogram: {twin: scalogram from scratch, set: {encoder.size: 24, pretrain.train.epochs: 2}}
    scalogram from scratch:
      recipe: time-frequency-scalogram
      set: {encoder.size: 24, pretrain: null, classifier.thaw: all}
cnn-lstm:
  title: HAPT
  data: hapt
  protocol: holdout:5,10,15,20,25,30
  score: macro_f1
  set: {classifier.train.epochs: 2, classifier.train.schedule: cosine}
  rows:
    cnn-lstm: {}
    cnn-lstm-attention: {}
    consistency: {twin: consistency from scratch, set: {pretrain.train.epochs: 4}}
    consistency from scratch: {recipe: consistency, set: {pretrain: null}}
