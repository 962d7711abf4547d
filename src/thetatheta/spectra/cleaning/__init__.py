"""Remove what the pulsar, the receiver and interference add to the scintillation.

`clean` calls the steps in their order:

1. `masks` leaves out the ranges that the user names, and `reshaping` joins, crops and averages.
2. `off_pulse`, `flagging` and `streaks` find interference.
3. `offsets` and `gains` take out steady additions, the pulses' brightness and the bandpass. Both
   use `excess` to tell those from scintillation, and `scans` matches the files of a joined track.
4. `filling` predicts the missing samples, starting from the smooth fill of `membrane`.
"""
