$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of a run. config/README.md explains them and gives their defaults.
type: object
additionalProperties: false
properties:
  inputs: {type: array, items: {type: string, minLength: 1}}
  samples: {type: [string, "null"]}
  par: {type: array, items: {type: string, minLength: 1}}
  out: {type: string, minLength: 1}
  strict: {type: boolean}
  simulate: {type: boolean}
  wavefield: {type: boolean}
  storage: {enum: [full, light]}
  join: {type: array, items: {type: string, minLength: 1}}
  scheduler: {type: [string, "null"]}
  read:
    type: object
    additionalProperties: false
    properties:
      flux: {type: string}
      time: {type: string}
      frequency: {type: string}
      time_unit: {type: [string, "null"]}
      frequency_unit: {type: [string, "null"]}
      axes: {enum: ["time,frequency", "frequency,time", null]}
      time_step: {type: [number, "null"], exclusiveMinimum: 0}
      first_frequency: {type: [number, "null"], exclusiveMinimum: 0}
      channel_width: {type: [number, "null"]}
      max_samples: {type: number, minimum: 1}
  prepare:
    type: object
    additionalProperties: false
    properties:
      time_min: {type: [number, "null"]}
      time_max: {type: [number, "null"]}
      frequency_min: {type: [number, "null"], exclusiveMinimum: 0}
      frequency_max: {type: [number, "null"], exclusiveMinimum: 0}
      average_time: {type: integer, minimum: 1}
      average_frequency: {type: integer, minimum: 1}
      subbands: {type: integer, minimum: 1}
  limits:
    type: object
    additionalProperties: false
    properties:
      memory_mb: {type: integer, minimum: 1}
  clean:
    type: object
    additionalProperties: false
    properties:
      trim: {type: boolean}
      flag_sigma: {type: [number, "null"], minimum: 3}
      bandpass: {enum: [auto, true, false]}
      gain: {enum: [auto, true, false]}
      fill: {type: boolean}
      mask_frequencies:
        type: array
        format: ranges
        items: {type: array, items: {type: number, minimum: 0}, minItems: 2, maxItems: 2}
      mask_times:
        type: array
        format: ranges
        items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  secondary:
    type: object
    additionalProperties: false
    properties:
      method: {enum: [nut, fft, wavelength]}
      window: {enum: [tukey, hann, blackman, null]}
  curvature:
    type: object
    additionalProperties: false
    properties:
      method: {type: string}  # one of CURVATURE_METHODS in core/settings.py
      eta_min: {type: [number, "null"], exclusiveMinimum: 0}
      eta_max: {type: [number, "null"], exclusiveMinimum: 0}
      min_significance: {type: number, exclusiveMinimum: 0}
      slope_threshold: {type: number, exclusiveMinimum: 0}
      slope_doppler_max: {type: [number, "null"], exclusiveMinimum: 0}
      slope_ratio_max: {type: [number, "null"], exclusiveMinimum: 0}
      slope_fourier_share: {type: [number, "null"], exclusiveMinimum: 0, maximum: 1}
      coherent_chunks: {type: [integer, "null"], minimum: 4}
      screen: {enum: [auto, 1d, isotropic, anisotropic]}
      tilt: {type: [number, "null"]}
      arcs: {type: [integer, "null"]}
      delay_min: {type: [number, "null"]}
      delay_max: {type: [number, "null"]}
      doppler_min: {type: [number, "null"]}
      arm: {enum: [both, left, right]}
  diagram:
    type: object
    additionalProperties: false
    properties:
      theta_max: {type: [number, "null"], exclusiveMinimum: 0}
      pixels: {type: [integer, "null"], minimum: 9, maximum: 5000}
      eta: {type: [number, "null"], exclusiveMinimum: 0}
  figures:
    type: object
    additionalProperties: false
    properties:
      formats: {type: array, items: {enum: [png, pdf, svg]}}
  screen:
    type: object
    additionalProperties: false
    properties:
      diagonal: {type: number, minimum: 0, maximum: 0.5}
      corner: {type: number, minimum: 0.6}
      noise_weights: {type: boolean}
      find_lines: {type: boolean}
      line_significance: {type: number, exclusiveMinimum: 0}
      lines_folder: {type: [string, "null"]}
      effective_velocity: {type: [number, "null"], exclusiveMinimum: 0}
      beta: {type: number, exclusiveMinimum: -90, exclusiveMaximum: 90}
  epochs:
    type: object
    additionalProperties: false
    properties:
      model: {enum: [auto, 1d, isotropic, anisotropic]}
      frequency: {type: number, exclusiveMinimum: 0}
      distance: {type: [number, "null"], exclusiveMinimum: 0}
      distance_err: {type: number, minimum: 0}
      outlier_sigma: {type: [number, "null"], minimum: 3}
      mjd_min: &date {type: [number, "null"], minimum: 15000, maximum: 100000}
      mjd_max: *date
      barycentric: {type: [boolean, "null"]}
      priors:
        type: object
        additionalProperties: false
        properties:
          inclination:
            <<: &prior {type: array, items: {type: number}, minItems: 2, maxItems: 2}
            prefixItems: [{type: number, minimum: 0, maximum: 180}, &positive {type: number, exclusiveMinimum: 0}]
          ascending_node: &any {<<: *prior, prefixItems: [{type: number}, *positive]}
          distance: {<<: *prior, prefixItems: [*positive, {type: number, minimum: 0}]}
          screen_angle: *any
          screen_velocity: *any
  paper:
    type: object
    additionalProperties: false
    properties:
      data: {type: [string, "null"]}
      lines: {type: [string, "null"]}
      small: {type: boolean}
  demo:
    type: object
    additionalProperties: false
    properties:
      observations: {type: integer, minimum: 1}
      seed: {type: integer, minimum: 0}
