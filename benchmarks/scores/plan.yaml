# What docs/results.md shows. A row is `weeklong evaluate` with the table's and the row's settings.
# `twin` names the row that trains the same network from scratch; `paper` is in the table's first score.
# `validation` lists the subjects on whom the recipe's settings were chosen; the score is also given without them.
# In a table that `shows` a command's CSV file, each row is a whole command.
weeklong-motionsense:
  title: Our recipe, MotionSense
  data: motionsense
  protocol: kfold:5
  flags: [--seeds, 3]
  validation: [2, 7, 12, 17, 22]
  scores: [macro_f1, weighted_f1]
  note: |
    With all labels, the aim of a weighted F1 of 95.5 is missed. Subjects 18 and 19 score under 70, and the other 22 average
    96.6. With 10 labels, the aim of a macro F1 of 87.0 is met.
  rows: &ours
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong with 10 labels: {recipe: weeklong, flags: [--labels, 10], twin: weeklong-scratch with 10 labels}
    weeklong-scratch with 10 labels: {recipe: weeklong-scratch, flags: [--labels, 10]}
weeklong-selfhar:
  title: Our recipe, SelfHAR's split of MotionSense
  data: motionsense
  protocol: holdout:1,6,14,19,23
  flags: [--seeds, 3]
  scores: [weighted_f1, macro_f1]
  note: The aim of 96.5 is missed, and so is the SelfHAR paper's 96.3. Our own run of `selfhar`, below, scores higher here.
  rows:
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong in float32: {recipe: weeklong, set: {pretrain.train.precision: float32, classifier.train.precision: float32}}
weeklong-hapt:
  title: Our recipe, HAPT
  data: hapt
  protocol: kfold:5
  flags: [--seeds, 3]
  validation: [2, 7, 12, 17, 22, 27]
  scores: [macro_f1, weighted_f1]
  note: |
    The aims were a macro F1 of 90.0 and a weighted F1 of 93.0 with all labels, and a macro F1 of 75.0 with 10. All three
    are missed on the window alone, and met with context: 10 seconds to each side, which HAPT's scripted order flatters.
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
  title: Our recipe, DSADS
  data: dsads-torso-leg
  protocol: loso
  flags: [--seeds, 3]
  set: {window.samples: 125, window.hop_samples: 125}
  validation: [p2, p7]
  scores: [macro_f1]
  note: With all labels, the aim of 92.0 is missed by 0.04. With 10 labels, the aim of 88.0 is met.
  rows: *ours
weeklong-one-sensor:
  title: Our recipe with one sensor, DSADS
  data: dsads-torso-leg
  protocol: loso
  set: {window.samples: 125, window.hop_samples: 125}
  validation: [p2, p7]
  scores: [macro_f1]
  note: One seed, in float32. Each model is pretrained and trained on its sensor alone. MotionSense and HAPT have only one.
  rows:
    thigh: {recipe: weeklong, set: &thigh {window.sensors: [thigh]}, twin: thigh from scratch}
    thigh from scratch: {recipe: weeklong-scratch, set: *thigh}
    back: {recipe: weeklong, set: &back {window.sensors: [back]}, twin: back from scratch}
    back from scratch: {recipe: weeklong-scratch, set: *back}
weeklong-curve:
  title: Our recipe over amounts of labels
  shows: curve.csv
  note: Macro F1 by labelled windows a class, with one seed. XGBoost has the same windows and labels.
  rows:
    MotionSense: >-
      curve --data DATA/motionsense --protocol kfold:5 --recipe weeklong --recipe weeklong-scratch --recipe xgboost
      --labels 2,10,50,250 --set window.samples=128 --set window.hop_samples=64 --set window.scoring=window
    HAPT: >-
      curve --data DATA/hapt --protocol kfold:5 --recipe weeklong --recipe weeklong-scratch --recipe xgboost
      --labels 2,10,50,250 --set window.samples=128 --set window.hop_samples=64 --set window.scoring=window
weeklong-ablation:
  title: Our recipe without each of its parts
  shows: trials.csv
  note: |
    Macro F1 on the validation subjects with 10 labels a class, then the change in points. One seed, in float32, so a
    point or two may be noise. Neighbours as positives, rotation, the slower encoder and the refitted head clearly help.
    The second loss, the movement channels and pooling by maximum show no gain here. They are still in the recipe, because
    every score above was measured with them.
  rows:
    HAPT: sweep --data DATA/hapt --recipe ablation --labels 10 --validation 2,7,12,17,22,27 --test 1,6,11,16,21,26
    MotionSense: sweep --data DATA/motionsense --recipe ablation --labels 10 --validation 2,7,12,17,22 --test 1,6,11,14,16,19,21,23
thesis-dsads:
  title: SimCLR against a random and a supervised encoder, DSADS
  data: dsads-torso-leg
  protocol: loso
  scores: [macro_f1]
  note: |
    SimCLR's lead over the random encoder is within the noise here: its paired interval is -6.6 to +8.5 points. The last
    two rows were tried after `supervised` had been scored on these subjects, so they are no independent test. That
    turning each sensor by up to 20 degrees helps so much suggests that the plain model learns how each person wore them.
  rows:
    simclr: {twin: supervised}
    random-lf: {}
    supervised: {}
    supervised with small rotations:
      recipe: supervised
      set: {classifier.augment: {name: rotation, max_degrees: 20}, window.normalise: false, classifier.train.epochs: 10}
    supervised at 50 Hz: {recipe: supervised, set: {window.rate_hz: 50, classifier.train.epochs: 5}}
thesis-hapt:
  title: SimCLR against a random and a supervised encoder, HAPT
  data: hapt
  protocol: kfold:5
  scores: [macro_f1, weighted_f1]
  note: SimCLR leads the random encoder for 29 of the 30 subjects; `weeklong compare` gives +8.5 to +13.9 points.
  rows:
    simclr: {twin: supervised, set: {pretrain.train.epochs: 5}}
    random-lf: {}
    supervised: {set: {classifier.train.epochs: 5}}
time-frequency-motionsense:
  title: Time and frequency, MotionSense
  data: motionsense
  protocol: kfold:5
  scores: [weighted_f1, kappa]
  rows:
    time-frequency:
      paper: 93.4
      set: &time-frequency
        encoder.streams.1.size: 24
        pretrain.train.epochs: 2
        classifier.train.epochs: 10
        classifier.train.schedule: cosine
time-frequency-hapt:
  title: Time and frequency, HAPT
  data: hapt
  protocol: kfold:5
  scores: [weighted_f1, kappa]
  note: |
    The gap to the paper narrows with training. Both rows share their encoders, which had 2 of the paper's 150 epochs and
    images of 24 pixels a side for 128; fine-tuning had 35 or 10 of its 70 epochs. The longer run came after the shorter had
    been scored. The weakest classes are the six transitions.
  rows:
    time-frequency: {paper: 91.1, set: {<<: *time-frequency, classifier.train.epochs: 35}}
    time-frequency with less fine-tuning: {recipe: time-frequency, set: *time-frequency}
selfhar:
  title: SelfHAR, MotionSense
  data: motionsense
  protocol: holdout:1,6,14,19,23
  scores: [weighted_f1, macro_f1]
  note: The paper's unlabelled set for SelfHAR is MobiAct; ours is HAPT. With five test subjects, the intervals are wide.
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
thesis-methods:
  title: The thesis's methods and those of its future work, HAPT
  data: hapt
  protocol: holdout:5,10,15,20,25,30
  scores: [macro_f1]
  note: |
    With six test subjects, the intervals of the contrastive methods overlap widely. None reaches its twin, as in the
    thesis. `random-lf` is the fairer mark for a frozen encoder with a linear head.
  set: {classifier.train.epochs: 10}
  rows:
    simclr: &five-epochs {twin: random-lu, set: {pretrain.train.epochs: 5}}
    simclr-hf: &five-epochs-hidden {twin: supervised, set: {pretrain.train.epochs: 5}}
    simclr-hu: *five-epochs-hidden
    simclr-cluster: *five-epochs
    simclr-debiased: *five-epochs
    simsiam: *five-epochs
    byol: *five-epochs
    moco: *five-epochs
    random-lf: {}
    random-lu: {}
    supervised: {}
    baseline-cnn: {}
selfpab:
  title: SelfPAB and its baselines, HAPT
  data: hapt
  protocol: holdout:5,10,15,20,25,30
  scores: [subject_mean_macro_f1, macro_f1]
  note: |
    `selfpab-small` keeps its encoder frozen for 75% of the steps, as the paper does. After 500 steps of pretraining that
    encoder is too weak: thawed at once, it is level with its twin. That row, and the rate and steps of `deepconvlstm`, were
    tried after a first score. The rows that label frames see a minute of context, which HAPT's scripted order flatters;
    `deepconvlstm`, `xgboost` and `svm` see five seconds.
  rows:
    selfpab-small:
      twin: spectrogram-transformer
      set: {pretrain.train.steps: 500, classifier.train.steps: 500}
    selfpab-small thawed at once:
      recipe: selfpab-small
      twin: spectrogram-transformer
      set: {pretrain.train.steps: 500, classifier.train.steps: 500, classifier.thaw_after: 0}
    spectrogram-transformer:
      set:
        window.samples: 3000
        window.hop_samples: 250
        encoder: {name: transformer, width: 96, layers: 2, heads: 4, feed_forward: 192, attention_dropout: 0}
        classifier.train.learning_rate: 0.002
        classifier.train.steps: 500
    spectrogram-mlp:
      set: &short-frames
        window.samples: 3000
        window.hop_samples: 250
        classifier.train.learning_rate: 0.002
        classifier.train.steps: 500
    deepconvlstm-spectrogram: {set: *short-frames}
    deepconvlstm: {set: {classifier.train.steps: 1000, classifier.train.learning_rate: 0.002}}
    xgboost: {}
    svm: {}
mono-selfpab:
  title: MonoSelfPAB, DSADS
  data: dsads-torso-leg
  protocol: holdout:p7,p8
  scores: [subject_mean_macro_f1, macro_f1]
  note: Each DSADS recording holds one activity, so the long windows of both rows flatter them.
  set:
    window.samples: 1500
    window.hop_samples: 250
    encoder: {name: transformer, per_sensor: true, width: 96, layers: 2, heads: 4, feed_forward: 192, attention_dropout: 0}
    classifier.train.learning_rate: 0.002
    classifier.train.steps: 400
  rows:
    mono-selfpab:
      twin: spectrogram-transformer
      set:
        classifier.hidden: [256]
        pretrain.train.learning_rate: 0.001
        pretrain.train.batch_size: 32
        pretrain.train.steps: 500
    spectrogram-transformer: {}
time-frequency-variants:
  title: Variants of time and frequency, MotionSense
  data: motionsense
  protocol: holdout:1,6,11,16,21
  scores: [weighted_f1, kappa]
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
  title: CNN-LSTM and consistency, HAPT
  data: hapt
  protocol: holdout:5,10,15,20,25,30
  scores: [macro_f1, weighted_f1]
  set: {classifier.train.epochs: 2, classifier.train.schedule: cosine}
  rows:
    cnn-lstm: {}
    cnn-lstm-attention: {}
    consistency: {twin: consistency from scratch, set: {pretrain.train.epochs: 4}}
    consistency from scratch: {recipe: consistency, set: {pretrain: null}}
