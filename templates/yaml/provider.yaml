# Offers mtcsc's transforms to a Beam YAML pipeline. mtcsc must be installed where it is launched.
- type: python
  config: {}
  transforms:
    CleanBatch: mtcsc.transforms.CleanBatch
    CleanStream: mtcsc.transforms.CleanStream
    ReadSeries: mtcsc.transforms.ReadSeries
    WriteSeries: mtcsc.transforms.WriteSeries
