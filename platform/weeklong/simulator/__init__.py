"""Simulated cohorts, whose truth is known.

The strides of `gaits.json` are means over 11 people of HARTH (Logacjov et al. 2021, CC BY 4.0), by
`benchmarks/simulator/fit_gaits.py`. All other figures are our own choices.

`truth.json` has `seed`, `hours`, `file_format`, and these keys for each of its `subjects`. Seconds count from
`start`, on the clock of the `_B` file. Labels and minutes say what the person did, also while a sensor was off.

    start                    the time of the first sample
    bouts                    [start_s, end_s, activity] for each
    minutes                  by calendar day and activity
    sleep_s                  [start_s, end_s] for each night
    samples, labels          the samples at exactly 50 Hz, in all and by activity
    cadence, vigour          factors on the stride rate and on the size of the jolts

A .cwa pair has its planted faults too:

    lag_start_s, lag_end_s   the `_T` clock less the `_B` clock; linear between
    swapped                  whether `_B` was worn on the thigh and `_T` on the back
    sensors.back, .thigh     for the `_B` and the `_T` file:
      rate_hz, samples       the true rate; the samples in good blocks
      gain, offset_g         for each axis: recorded = gain * true + offset
      mounting               correct, upside_down (x and y negated) or half_turned (y and z negated)
      not_worn_s             [start_s, end_s] for each time off the body
      bad_blocks             the numbers, from 0, of the blocks whose checksum fails
"""
