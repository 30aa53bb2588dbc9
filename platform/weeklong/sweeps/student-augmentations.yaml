description: The student's augmentations of the cohort, with one kind left out or made stronger, and with none
recipe: student
search: one-by-one
space:
  pretrain.method.augment:
    - - {name: vigour, max_log_factor: 0.3, axis_log_factor: 0.15, gravity_samples: 51}
      - {name: placement, max_degrees: 45}
      - {name: rotation, max_degrees: 25}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.3}
    - - {name: placement, max_degrees: 45}
      - {name: rotation, max_degrees: 25}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.3}
    - - {name: vigour, max_log_factor: 0.3, axis_log_factor: 0.15, gravity_samples: 51}
      - {name: rotation, max_degrees: 25}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.3}
    - - {name: vigour, max_log_factor: 0.3, axis_log_factor: 0.15, gravity_samples: 51}
      - {name: placement, max_degrees: 45}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.3}
    - - {name: vigour, max_log_factor: 0.3, axis_log_factor: 0.15, gravity_samples: 51}
      - {name: placement, max_degrees: 45}
      - {name: rotation, max_degrees: 25}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
    - - {name: vigour, max_log_factor: 0.3, axis_log_factor: 0.15, gravity_samples: 51}
      - {name: placement, max_degrees: 45}
      - {name: rotation, max_degrees: 40}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.3}
    - []
