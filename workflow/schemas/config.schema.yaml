$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of a run. config/README.md explains them and gives their defaults.
type: object
additionalProperties: false
properties:
  inputs: {type: array, items: {type: string, minLength: 1}}
  out: {type: string, minLength: 1}
  strict: {type: boolean}
  clean:
    type: object
    additionalProperties: false
    properties:
      trim: {type: boolean}
      flag_sigma: {type: [number, "null"], minimum: 3}
      bandpass: {enum: [auto, true, false]}
      gain: {enum: [auto, true, false]}
      fill: {type: boolean}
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
      method: {enum: [auto, arc]}
      eta_min: {type: [number, "null"], exclusiveMinimum: 0}
      eta_max: {type: [number, "null"], exclusiveMinimum: 0}
      min_significance: {type: number, exclusiveMinimum: 0}
  demo:
    type: object
    additionalProperties: false
    properties:
      observations: {type: integer, minimum: 1}
      seed: {type: integer, minimum: 0}
