# What docs/results.md shows. A row is `weeklong evaluate` with the table's and the row's settings.
# `twin` names the row that trains the same network from scratch; `paper` is in the table's first score.
# `validation` lists the subjects on whom the recipe's settings were chosen; the score is also given without them.
# In a table that `shows` a command's CSV file, each row is a whole command.
free-living-har70:
  title: Ten labels a class, HAR70+
  data: har70plus
  protocol: kfold:2
  flags: [--labels, 10, --seeds, 3]
  validation: [501, 503, 505, 507, 509, 511, 513, 515, 517]
  scores: [macro_f1]
  note: |
    The gain lies in stairs, which are 0.4% of this data and which the twin finds far too often. It comes from class shares
    and self-training. **Pretraining adds nothing**, here or in the next two tables: `--set pretrain=null` scores as well in a
    quarter of the time.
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
  title: Ten labels a class, HARTH's 12 people
  data: harth-part
  protocol: kfold:2
  flags: [--labels, 10, --seeds, 3]
  validation: [S009, S025, S027, S029, S032, S035]
  scores: [macro_f1]
  note: |
    The two folds differ much in how hard they are, so the score without validation subjects is the higher.
  rows: &few-labels
    free-living: {twin: free-living-scratch}
    free-living-scratch: {}
    pretraining alone: *pretraining-alone
    shares and self-training alone: *no-pretraining
    extra-trees: {}
free-living-sens:
  title: Ten labels a class, the side of the thigh
  data: sens-thigh
  protocol: kfold:2
  flags: [--labels, 10, --seeds, 3]
  validation: [P01, P04, P07, P10, P14, P17, P20, P23, P26, P29, P32, P37]
  scores: [macro_f1]
  note: |
    Two thirds of this signal have no labels, and much of that is a sensor lying on a table.
  rows: *few-labels
free-living-all:
  title: All labels, HAR70+
  data: har70plus
  protocol: kfold:2
  flags: [--seeds, 3]
  validation: [501, 503, 505, 507, 509, 511, 513, 515, 517]
  scores: [subject_mean_macro_f1, macro_f1]
  note: |
    Nine people train each fold, and all their signal has labels, so the rows differ by pretraining alone. It costs a point.
    SelfPAB's 78.5 is the mean of subjects by leave-one-subject-out.
  rows:
    free-living: {twin: free-living-scratch}
    free-living-scratch: {}
free-living-labels:
  title: Over amounts of labels
  shows: curve.csv
  note: |
    Macro F1 by labels a class, with one seed. With two labels a class, unlabelled signal does not help.
  rows:
    HAR70+: >-
      curve --data DATA/har70plus --protocol kfold:2 --recipe free-living --recipe free-living-scratch
      --recipe extra-trees --labels 2,10,50
free-living-hours:
  title: Over hours of unlabelled signal
  shows: curve.csv
  note: |
    Macro F1 with ten labels a class and one seed. The hours limit pretraining, shares and self-training together; "all" is
    the six hours of a fold's nine people. The score is still rising there. More hours or people have not been run.
  rows:
    HAR70+: curve --data DATA/har70plus --protocol kfold:2 --recipe free-living --labels 10 --hours 0.25,1.5,all
thesis-harth:
  title: The thesis's table, HARTH's 12 people
  data: harth-part
  protocol: kfold:3
  scores: [macro_f1]
  note: |
    The thesis scored 22 people by leave-one-subject-out, after pretraining on HUNT4. Here eight people train each fold, the
    encoders have three epochs of HAR70+, and networks that are trained whole have 1,000 steps, which leaves them far from
    converged. Rows "with a probe" have a converged linear head, and rank the frozen encoders.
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
  title: The thesis's table, HAR70+
  data: har70plus
  protocol: kfold:3
  scores: [macro_f1]
  note: |
    The same, with encoders from HARTH. The thesis has no figures on HAR70+.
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
  title: SelfPAB's table, HARTH's 12 people
  data: harth-part
  protocol: kfold:3
  scores: [subject_mean_macro_f1, macro_f1]
  note: |
    The paper's figures are by leave-one-subject-out on all of HARTH, and its SelfPAB is the full `selfpab` after 100,000 hours
    of HUNT4. `selfpab-small` is 96 wide, not 1,500, and has 2,000 steps on the 12 hours of the other data set. At that size
    it is behind its twin, in the next table too.
  rows:
    selfpab-small: {<<: *on-har70, set: &frames {classifier.train.steps: 1000}, twin: selfpab-small-scratch, paper: 81.3}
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
  title: SelfPAB's table, HAR70+
  data: har70plus
  protocol: kfold:3
  scores: [subject_mean_macro_f1, macro_f1]
  note: |
    The same, with the encoder from HARTH. `xgboost` is at the paper's size, and near its figure.
  rows:
    selfpab-small: {<<: *on-harth, set: *frames, twin: selfpab-small-scratch, paper: 78.5}
    selfpab-small-scratch: {set: *frames}
    spectrogram-mlp: {set: *short-frames}
    deepconvlstm-spectrogram: {set: *short-frames}
    deepconvlstm: *deepconvlstm
    xgboost: {paper: 63.7}
    svm: {}
    extra-trees: {}
weeklong-motionsense:
  title: The weeklong recipe, MotionSense
  data: motionsense
  protocol: kfold:5
  flags: [--seeds, 3]
  validation: [2, 7, 12, 17, 22]
  scores: [macro_f1, weighted_f1]
  note: |
    With all labels, subjects 18 and 19 have a weighted F1 under 70, and the other 22 average 96.6.
  rows: &ours
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong with 10 labels: {recipe: weeklong, flags: [--labels, 10], twin: weeklong-scratch with 10 labels}
    weeklong-scratch with 10 labels: {recipe: weeklong-scratch, flags: [--labels, 10]}
weeklong-selfhar:
  title: The weeklong recipe, SelfHAR's split of MotionSense
  data: motionsense
  protocol: holdout:1,6,14,19,23
  flags: [--seeds, 3]
  scores: [weighted_f1, macro_f1]
  note: The SelfHAR paper has 96.3. Our own run of `selfhar`, below, also scores higher than `weeklong` here.
  rows:
    weeklong: {twin: weeklong-scratch}
    weeklong-scratch: {}
    weeklong in float32: {recipe: weeklong, set: {pretrain.train.precision: float32, classifier.train.precision: float32}}
weeklong-hapt:
  title: The weeklong recipe, HAPT
  data: hapt
  protocol: kfold:5
  flags: [--seeds, 3]
  validation: [2, 7, 12, 17, 22, 27]
  scores: [macro_f1, weighted_f1]
  note: |
    Context is 10 seconds to each side, which HAPT's scripted order flatters.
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
  title: The weeklong recipe, DSADS
  data: dsads-torso-leg
  protocol: loso
  flags: [--seeds, 3]
  set: {window.samples: 125, window.hop_samples: 125}
  validation: [p2, p7]
  scores: [macro_f1]
  rows: *ours
weeklong-one-sensor:
  title: The weeklong recipe with one sensor, DSADS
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
  title: The weeklong recipe over amounts of labels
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
  title: The weeklong recipe without each of its parts
  shows: trials.csv
  note: |
    Macro F1 on the validation subjects with 10 labels a class, then the change in points. One seed, in float32, so a
    point or two may be noise. Neighbours as positives, rotation, the slower encoder and the refitted head clearly help.
    The second loss, the movement channels and pooling by maximum show no gain here. They are still in the recipe, because
    every score above was measured with them.
  rows:
    HAPT: sweep --data DATA/hapt --recipe ablation --labels 10 --validation 2,7,12,17,22,27 --test 1,6,11,16,21,26
    MotionSense: sweep --data DATA/motionsense --recipe ablation --labels 10 --validation 2,7,12,17,22 --test 1,6,11,14,16,19,21,23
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
